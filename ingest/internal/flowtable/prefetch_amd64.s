#include "textflag.h"

TEXT ·prefetch(SB), NOSPLIT, $0-24
	MOVQ       slot+0(FP), AX
	MOVQ       e+8(FP), BX
	PREFETCHT0 (AX)
	PREFETCHT0 (BX)
	PREFETCHT0 64(BX)
	MOVQ       state+16(FP), CX
	PREFETCHT0 (CX)
	PREFETCHT0 64(CX)
	RET
