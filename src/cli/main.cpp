#include <cstdio>
#include <exception>
#include <new>

#include "base/errors.hpp"
#include "base/system/process.hpp"
#include "cli/commands.hpp"
#include "cli/terminal.hpp"

int main(int argc, char** argv) {
    using namespace buddhabrot;
    try {
        const int status = run_command(begin_process(argc, argv));
        if (std::fflush(stdout) != 0) throw std::runtime_error("cannot write to standard output");
        return status;
    } catch (const InputError& error) {
        complain(error.what());
        return 2;
    } catch (const std::bad_alloc&) {
        complain("out of memory; choose a smaller size");
    } catch (const std::exception& error) {
        complain(error.what());
    }
    return 1;
}
