// Replays in SimGrid the file that writeForSimGrid makes: the counts of routers and links, each
// link's bytes a second and delay, the route of each pair, and each transfer's start, ends and bytes.
#include <simgrid/s4u.hpp>

#include <fstream>
#include <iostream>

namespace sg = simgrid::s4u;

int main(int argc, char* argv[]) {
    sg::Engine engine(&argc, argv);
    std::ifstream in(argv[1]);
    size_t routerCount, linkCount;
    in >> routerCount >> linkCount;
    auto* zone = sg::create_full_zone("network");
    std::vector<sg::Host*> routers;
    std::vector<sg::Link*> links;
    while (routers.size() < routerCount) routers.push_back(zone->create_host("r" + std::to_string(routers.size()), 1e9)->seal());
    for (double rate, delay; links.size() < linkCount && in >> rate >> delay;) {
        links.push_back(zone->create_link("l" + std::to_string(links.size()), rate)->set_latency(delay)->seal());
    }
    for (auto* src : routers) {
        for (auto* dst : routers) {
            std::vector<sg::LinkInRoute> route;
            size_t hops, link;
            for (in >> hops; route.size() < hops && in >> link;) route.emplace_back(links[link]);
            if (hops > 0) zone->add_route(src->get_netpoint(), dst->get_netpoint(), nullptr, nullptr, route, false);
        }
    }
    zone->seal();
    size_t transfers = 0;
    sg::Actor::create("schedule", routers[0], [&] {
        double start;
        for (size_t src, dst, bytes; in >> start >> src >> dst >> bytes; transfers++) {
            sg::this_actor::sleep_until(start);
            sg::Comm::sendto_init(routers[src], routers[dst])->set_payload_size(bytes)->detach();
        }
    });
    engine.run();
    std::cout << transfers << " transfers in " << sg::Engine::get_clock() << " s\n";
}
