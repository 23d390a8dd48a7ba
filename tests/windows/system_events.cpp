// The code for events and machines that wine cannot produce, with made-up processor groups. It exits with 0 if all is
// well. With an argument, it waits for the session to end, and then takes a second to write that file.
#include <windows.h>

#include <array>
#include <cstdio>
#include <fstream>
#include <future>

namespace {

constexpr std::array<DWORD, 2> kGroupCores{64, 32};
std::array<int, 2> threads_in_group{};

DWORD cores_of(WORD group) {
    return group == ALL_PROCESSOR_GROUPS ? kGroupCores[0] + kGroupCores[1] : kGroupCores.at(group);
}

void join_group(const GROUP_AFFINITY& affinity) {
    if (affinity.Mask == (affinity.Group == 0 ? ~KAFFINITY{0} : 0xFFFFFFFF)) ++threads_in_group.at(affinity.Group);
}

}  // namespace

#define GetActiveProcessorGroupCount() 2
#define GetActiveProcessorCount cores_of
#define SetThreadGroupAffinity(thread, affinity, old) join_group(*(affinity))
#include "base/system/signals.cpp"
#include "base/windows/resources.cpp"
#include "base/windows/signals.cpp"

namespace buddhabrot {
namespace {

bool uses_all_groups() {
    for (const int threads : {8, 96}) {
        for (int thread = 0; thread < threads; ++thread) spread_over_cores(thread, threads);
    }
    return allowed_cores() == 96 && threads_in_group == std::array{64, 32};
}

bool closing_the_console_waits_only_for_the_save() {
    using namespace std::chrono_literals;
    std::future<BOOL> handler;
    {
        const StopSignals signals;
        handler = std::async(std::launch::async, on_console_event, CTRL_CLOSE_EVENT);
        while (!signals.received()) Sleep(10);
        if (signals.exit_status() != 143 || handler.wait_for(100ms) != std::future_status::timeout) return false;
    }
    if (handler.wait_for(3s) != std::future_status::ready) std::_Exit(1);
    return true;
}

void save_when_the_session_ends(const char* name) {
    const StopSignals signals;
    while (FindWindowW(L"buddhabrot-session", nullptr) == nullptr) Sleep(10);
    std::ofstream(name) << "";
    while (!signals.received()) Sleep(10);
    Sleep(1000);
    std::ofstream(name) << "saved";
}

}  // namespace
}  // namespace buddhabrot

int main(int count, char** arguments) {
    using namespace buddhabrot;
    if (count == 1) return uses_all_groups() && closing_the_console_waits_only_for_the_save() ? 0 : 1;
    save_when_the_session_ends(arguments[1]);
}
