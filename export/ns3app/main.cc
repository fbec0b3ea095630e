// Replays a Flowloom schedule, and prints the result as JSON.
#include "background.h"

#include <algorithm>
#include <iostream>
#include <numeric>

using namespace ns3;

struct Counts {
    double bytes = 0, packets = 0, drops = 0;
};

static void Count(const flowloom::Link& link, Counts& counts) {
    constexpr uint32_t kPppBytes = 2;
    link.device->TraceConnectWithoutContext("PhyTxEnd", Callback<void, Ptr<const Packet>>([&counts](Ptr<const Packet> packet) {
        counts.bytes += packet->GetSize() - kPppBytes;
        counts.packets++;
    }));
    Callback<void, Ptr<const Packet>> drop([&counts](Ptr<const Packet>) { counts.drops++; });
    link.device->TraceConnectWithoutContext("MacTxDrop", drop);
}

static void PrintSummary(flowloom::Background& background, double seconds) {
    auto& times = background.completions;
    std::sort(times.begin(), times.end());
    std::cout << R"("summary": {"goodput_mbps": )" << 8e-6 * background.payloadBytes / seconds << R"(, "finished_flows": )" << times.size()
              << R"(, "unfinished_flows": )" << background.started - times.size();
    if (!times.empty()) {
        std::cout << R"(, "completion_mean_s": )" << std::accumulate(times.begin(), times.end(), 0.0) / times.size();
        for (int percent : {50, 90, 99}) std::cout << R"(, "completion_p)" << percent << R"(_s": )" << times[(times.size() - 1) * percent / 100];
    }
    std::cout << "},\n";
}

int main(int argc, char* argv[]) {
    std::string data = ".";
    CommandLine line;
    line.AddValue("data", "the folder with topology.txt and schedule.txt", data);
    line.Parse(argc, argv);

    flowloom::Network network(data + "/topology.txt");
    flowloom::Background background(network, data + "/schedule.txt");
    std::vector<Counts> counts(network.links.size());
    Simulator::Stop(Seconds(flowloom::kLead));
    Simulator::Run();
    for (size_t i = 0; i < counts.size(); i++) Count(network.links[i], counts[i]);
    double seconds = std::max(background.End().GetSeconds() - flowloom::kLead, 1e-9);
    Simulator::Stop(Seconds(seconds));
    Simulator::Run();

    if (background.failed > 0) std::cerr << background.failed << " connections were left out: their router had no free port\n";
    std::cout << R"({"engine": "ns-3",)" << "\n";
    PrintSummary(background, seconds);
    std::cout << R"("links": [)";
    for (size_t i = 0; i < counts.size(); i++) {
        const auto& link = network.links[i];
        std::cout << (i > 0 ? ",\n" : "\n") << R"({"from": )" << network.names[link.from] << R"(, "to": )" << network.names[link.to]
                  << R"(, "utilisation": )" << 8 * counts[i].bytes / seconds / link.bps
                  << R"(, "loss_rate": )" << counts[i].drops / std::max(counts[i].packets + counts[i].drops, 1.0) << "}";
    }
    std::cout << "\n]}" << std::endl;
    Simulator::Destroy();
}
