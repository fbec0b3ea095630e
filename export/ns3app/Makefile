MODULES = core network internet point-to-point traffic-control
CXXFLAGS ?= -O2

flowloom-ns3: main.cc network.h background.h
	$(CXX) -std=c++17 $(CXXFLAGS) -o $@ main.cc $(addprefix -lns3-,$(MODULES))

.PHONY: run
run: flowloom-ns3
	@./flowloom-ns3 $(ARGS)
