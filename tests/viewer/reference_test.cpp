// Writes the reference page and the man page from what the program declares, and holds the committed ones to that.
#include <fmt/format.h>

#include <cstdlib>
#include <regex>
#include <set>

#include "base/files.hpp"
#include "base/text.hpp"
#include "scene/settings.hpp"
#include "support/catch.hpp"
#include "support/process.hpp"
#include "viewer/ui/commands.hpp"

namespace buddhabrot {
namespace {

struct FlagHelp {
    std::string names;  // with the value's
    std::string help;
};

struct CommandHelp {
    std::string usage;
    std::string description;
    std::vector<FlagHelp> flags;
    std::vector<std::string> shared_flags;  // that an earlier command has with the same help
};

std::string help_text(std::vector<std::string> command) {
    command.insert(command.begin(), BUDDHABROT_PROGRAM);
    command.emplace_back("--help");
    Process process(command);
    REQUIRE(process.wait() == 0);
    // The help of a long flag is on the next line.
    return std::regex_replace(process.output(), std::regex("\n {20,}"), "  ");
}

// The viewer comes second, so that render has the flags that most commands share.
std::vector<CommandHelp> command_helps() {
    std::vector<std::string> texts;
    const std::string viewer = help_text({});
    for (const std::string_view line : split(viewer, "\n")) {
        if (line.starts_with("  buddhabrot ")) texts.push_back(help_text({std::string(split(line, " ")[1])}));
    }
    texts.insert(texts.begin() + 1, viewer);

    std::vector<CommandHelp> helps;
    std::set<std::string> seen;
    for (const std::string& text : texts) {
        const std::size_t usage = text.find("Usage: ");
        CommandHelp& help = helps.emplace_back();
        help.description = replaced(std::string(trimmed(text.substr(0, usage))), "\n", " ");
        help.usage = text.substr(usage + 7, text.find('\n', usage) - usage - 7);
        // A row with no gap before its help matches too, so that it cannot go missing unseen.
        const std::regex row("\n  ([-A-Z].*?)(?: REQUIRED)?(?:  +(.*)|(?=\n))");
        for (auto match = std::sregex_iterator(text.begin(), text.end(), row); match != std::sregex_iterator();
             ++match) {
            const FlagHelp flag{replaced(replaced((*match)[1], ",-", ", -"), " ...", ""), (*match)[2]};
            INFO(flag.names);
            CHECK_FALSE(flag.help.empty());
            if (flag.names.starts_with("-h,")) continue;
            if (seen.insert(flag.names + flag.help).second) {
                help.flags.push_back(flag);
            } else {
                help.shared_flags.emplace_back(split(flag.names, ", ")[0]);
            }
        }
    }
    return helps;
}

std::string table_row(const std::vector<std::string>& cells) {
    std::string row;
    for (const std::string& cell : cells) row += "| " + replaced(cell, "|", "\\|") + " ";
    return row + "|\n";
}

std::string flags_section(const std::vector<CommandHelp>& helps) {
    std::string page = "## Commands\n\nEach takes `--help`.\n";
    for (const CommandHelp& help : helps) {
        page += fmt::format("\n### {}\n\n{}", replaced(help.usage, " [OPTIONS]", ""), help.description);
        if (!help.shared_flags.empty()) page += fmt::format(" As above: `{}`.", fmt::join(help.shared_flags, "`, `"));
        page += help.flags.empty() ? "\n" : "\n\n| argument | meaning |\n|---|---|\n";
        for (const FlagHelp& flag : help.flags) page += table_row({"`" + flag.names + "`", flag.help});
    }
    return page;
}

std::string keys_section() {
    std::string page = "\n## Keys and mouse\n\nLetters and signs go by what the keyboard prints, in any layout.\n\n";
    page += "| input | does |\n|---|---|\n";
    for (const auto& [action, input] : kGestures) page += table_row({std::string(input), std::string(action)});
    for (const Command& command : commands()) {
        std::vector<std::string> keys(command.shortcuts.size());
        for (std::size_t index = 0; index < keys.size(); ++index) keys[index] = shortcut_text(command, index);
        keys.erase(std::unique(keys.begin(), keys.end()), keys.end());
        if (!keys.empty() && !command.group.empty())
            page += table_row({fmt::format("{}", fmt::join(keys, ", ")), replaced(std::string(command.name), "…", "")});
    }
    return page;
}

std::string settings_section() {
    std::string page =
        "\n## Settings\n\n`view.span` is `span` under `[view]`, and `layer.skip` is `skip` in a `[[layer]]`. The "
        "defaults are "
        "those of a scene with one layer; the look's [follow the subject](scenes.md#the-look).\n\n"
        "| key = default | takes | meaning |\n|---|---|---|\n";
    Scene plain;
    plain.look = default_look(plain.subject);
    for (const Slot& slot : slots(1)) {
        const Setting& each = *slot.setting;
        std::string takes = std::regex_replace(allowed_values(each),
                                               std::regex("^(a (whole )?number (from |that is )?|one of )|\""), "");
        if (each.kind == ValueKind::kFlag) takes = "boolean";
        page += table_row(
            {fmt::format("`{}={}`", each.key, value_text(each, slot.get(plain))), takes, std::string(each.help)});
    }
    return page;
}

std::string man_page(const std::vector<CommandHelp>& helps) {
    const auto roff = [](const std::string& text) {
        return "\\&" + replaced(replaced(text, "`", ""), "-", "\\-") + "\n";
    };
    std::string page = R"(.\" scripts/reference writes this page from the program's help.
.TH BUDDHABROT 1 "" "buddhabrot @PROJECT_VERSION@" "User Commands"
.SH NAME
buddhabrot \- explore and render the Buddhabrot fractal
.SH SYNOPSIS
.nf
)";
    for (const CommandHelp& help : helps) page += roff(help.usage);
    page += ".fi\n.SH COMMANDS\n";
    for (const CommandHelp& help : helps) {
        page += ".SS " + roff(help.usage) + roff(help.description);
        if (!help.shared_flags.empty()) page += roff(fmt::format("As above: {}.", fmt::join(help.shared_flags, ", ")));
        for (const FlagHelp& flag : help.flags) page += ".TP\n.B " + roff(flag.names) + roff(flag.help);
    }
    return page + R"(.SH EXIT STATUS
0 when done, 1 after a failure while running, and 2 for bad usage or bad input.
SIGINT, SIGTERM, SIGHUP and SIGUSR1 save the work so far, and give 130, 143, 129 and 138.
.SH SEE ALSO
The manual, in share/doc/buddhabrot/docs under the install prefix.
)";
}

TEST_CASE("the reference page and the man page are what scripts/reference writes") {
    const std::vector<CommandHelp> helps = command_helps();
    REQUIRE(helps.at(0).flags.size() > 15);
    const std::string reference = "# Reference\n\n`scripts/reference` writes this page from the code.\n\n" +
                                  flags_section(helps) + keys_section() + settings_section();
    const std::filesystem::path root = BUDDHABROT_SOURCE_FOLDER;
    for (const auto& [file, text] :
         {std::pair{root / "docs/reference.md", reference}, {root / "assets/desktop/buddhabrot.1", man_page(helps)}}) {
        if (std::getenv("BUDDHABROT_WRITE_REFERENCE") != nullptr) write_file(file, text);
        INFO(file << " is out of date; run scripts/reference");
        CHECK((read_file(file, std::size_t{1} << 20) == text));
    }
}

}  // namespace
}  // namespace buddhabrot
