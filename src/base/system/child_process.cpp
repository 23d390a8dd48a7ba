#include "base/system/child_process.hpp"

#include <algorithm>

namespace buddhabrot {

ChildProcess::~ChildProcess() {
    release();
}

std::string ChildProcess::last_messages() const {
    std::string words = end_of(messages_, 400);
    std::ranges::replace_if(
        words, [](unsigned char letter) { return letter < ' '; }, ' ');
    words.erase(words.find_last_not_of(' ') + 1);
    return words.empty() ? words : " (" + words + ")";
}

}  // namespace buddhabrot
