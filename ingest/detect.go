package ingest

import (
	"github.com/flowloom/flowloom/ingest/internal/capture"
	"github.com/flowloom/flowloom/ingest/internal/flowlog"
)

// IsCapture reports whether a file that starts with head, once decompressed, is a
// packet capture. Head should hold a few kilobytes.
func IsCapture(head []byte) bool { return capture.Detect(head) != "" }

// IsFlowLog is like [IsCapture] for a flow log.
func IsFlowLog(head []byte) bool { return flowlog.Options{}.Detect(head) == nil }
