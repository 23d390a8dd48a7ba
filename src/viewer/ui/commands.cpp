#include "viewer/ui/commands.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "guide/sights.hpp"
#include "io/formats.hpp"
#include "io/places/place.hpp"
#include "scene/julia.hpp"
#include "scene/link.hpp"
#include "scene/presets.hpp"
#include "scene/scene_text.hpp"
#include "viewer/state/navigation.hpp"
#include "viewer/state/readout.hpp"
#include "viewer/ui/widgets.hpp"
#include "viewer/ui/workspace.hpp"

namespace buddhabrot {
namespace {

constexpr int kCtrl = GLFW_MOD_CONTROL;
constexpr int kShift = GLFW_MOD_SHIFT;
constexpr int kAlt = GLFW_MOD_ALT;

template <Mode kMode>
void switch_mode(const Workspace& on) {
    edit_scene(on.session, on.session.modes.switched(on.session.document.scene(), kMode));
}

template <int kStep>
void step_preset(const Workspace& on) {
    const std::span<const Preset> all = presets();
    const Preset* current = find_preset(on.session.document.title());
    const auto shown = std::ranges::count_if(all, &Preset::is_in_menu);
    const auto index = current != nullptr ? current - all.data() + kStep + shown : 0;
    open(on.session, std::string(all[index % shown].name));
}

template <int kRight, int kDown>
void pan(const Workspace& on) {
    const Document& document = on.session.document;
    const double step = std::ceil(std::min(document.size().width, document.size().height) / 16.0);
    set_view(on.session, panned(document.view(), document.size(), {-kRight * step, -kDown * step}));
}

template <int kSteps>
void zoom(const Workspace& on) {
    const Size size = on.session.document.size();
    zoom_by(on.session, {size.width / 2.0, size.height / 2.0}, std::pow(1.5, kSteps));
}

template <void (Document::*kAction)()>
void on_document(const Workspace& on) {
    on.session.timeline.stop();
    (on.session.document.*kAction)();
}

template <bool (Document::*kQuery)() const>
bool of_document(const Workspace& on) {
    return (on.session.document.*kQuery)();
}

void toggle_levels_lock(const Workspace& on) {
    Scene scene = on.session.document.scene();
    const bool locked = levels_locked(scene.look);
    if (locked) {
        unlock_levels(scene.look);
    } else {
        lock_levels(scene, on.session.levels);
    }
    edit_scene(on.session, scene);
    on.session.notices.tell(locked ? "The levels follow the picture" : "The levels are locked");
}

void toggle_boundary(const Workspace& on) {
    Scene scene = on.session.document.scene();
    scene.look.boundary = !scene.look.boundary;
    edit_scene(on.session, scene);
}

void toggle_julia(const Workspace& on) {
    Document& document = on.session.document;
    const Subject& subject = document.scene().subject;
    on.session.timeline.stop();
    if (is_julia(subject.fractal)) return document.leave_julia();
    // It has the map on which c is dragged.
    if (on.panels.tab >= 0) on.panels.tab = kFractalTab;
    // The middle of the whole figure has only a blob for its Julia set.
    if (!on.session.source_finder.has_pointer() && subject.fractal.is_quadratic() && zoom_factor(subject.view) < 2)
        return document.enter_julia(middle_of(preset_scene("julia").subject.fractal.region_of_c()));
    const std::optional<Point> c = c_under(subject, on.session.source_finder.pointed_pixel());
    if (!c) return on.session.notices.tell("On these axes, a point stands for no single c");
    document.enter_julia({(*c)[0], (*c)[1]});
}

void toggle_panels(const Workspace& on) {
    on.panels.shown = !on.panels.shown;
    if (!on.panels.shown)
        on.session.notices.tell(fmt::format("{} brings the panels back", on.session.has_keys ? "H" : "A tap"));
}

void ask_to_save(const Workspace& on, std::string title, const std::string& extension) {
    const std::string name = std::filesystem::path(on.session.document.title()).stem().string() + extension;
    on.choose_file({{std::move(title), {extension}, name}, [on](const auto& path) { save_as(on.session, path); }});
}

void ask_to_open(const Workspace& on) {
    std::vector<std::string> extensions{".kfr", ".xpf", ".par", ".map", ".gpl", ".ggr", ".ugr", ".kfp"};
    for (const Format& format : formats()) {
        if (format.opens()) extensions.emplace_back(format.extension);
    }
    on.choose_file({{"Open a scene, picture, checkpoint, animation, place or palette", extensions, std::nullopt},
                    [on](const auto& path) { open(on.session, path.string()); }});
}

void reopen(const Workspace& on) {
    on.panels.offers_last_run_until = 0;
    reopen_last_run(on.session);
}

void copy(const Workspace& on, const std::string& text, std::string_view what) {
    on.window.set_clipboard(text);
    on.session.notices.tell(fmt::format("Copied {}", what));
}

void paste_clipboard(const Workspace& on) {
    if constexpr (kIsWebBuild) {
        ask_for_clipboard();
    } else {
        paste(on.session, on.window.clipboard());
    }
}

void add_keyframe(const Workspace& on) {
    on.session.timeline_shown = true;
    on.session.timeline.add(on.session.document.scene());
}

void play_animation(const Workspace& on) {
    Timeline& timeline = on.session.timeline;
    if (timeline.playing()) {
        timeline.stop();
    } else {
        timeline.play(clock_seconds());
    }
}

void next_sight(const Workspace& on) {
    on.session.timeline.stop();
    on.session.tour.go_to_next_sight();
}

void start_autopilot(const Workspace& on) {
    on.session.timeline.stop();
    on.session.tour.start_autopilot();
    on.panels.before_autopilot = {on.panels.shown, on.window.full_screen()};
    on.panels.shown = false;
    on.window.set_full_screen(true);
    on.session.notices.tell(on.session.has_keys ? "Any key or click ends the autopilot" : "A tap ends the autopilot");
}

void dive_the_way(const Workspace& on) {
    Timeline& timeline = on.session.timeline;
    timeline.open(dive_to(on.session.document.scene()));
    timeline.select(static_cast<int>(timeline.animation().keyframes.size()) - 1);
    on.session.timeline_shown = true;
    on.session.notices.tell(on.session.has_keys ? "The dive is on the timeline. P plays it."
                                                : "The dive is on the timeline");
}

bool has_animation(const Workspace& on) {
    return on.session.timeline.animation().keyframes.size() >= 2;
}

// clang-format off
std::vector<Command> make_commands() {
    using On = const Workspace&;
    return {
        {"Reset the view", "View", "Back to the view that the scene began with", {{GLFW_KEY_R}, {GLFW_KEY_HOME}},
         on_document<&Document::reset_view>},
        {"Zoom in", "View", "", {{'+', kTyped}, {'=', kTyped}}, zoom<1>},
        {"Zoom out", "View", "", {{'-', kTyped}}, zoom<-1>},
        {"Pan left", "", "", {{GLFW_KEY_LEFT}}, pan<-1, 0>, nullptr, true},
        {"Pan right", "", "", {{GLFW_KEY_RIGHT}}, pan<1, 0>, nullptr, true},
        {"Pan up", "", "", {{GLFW_KEY_UP}}, pan<0, -1>, nullptr, true},
        {"Pan down", "", "", {{GLFW_KEY_DOWN}}, pan<0, 1>, nullptr, true},
        {"Back", "View", "To the view before", {{GLFW_KEY_LEFT, kAlt}, {GLFW_KEY_BACKSPACE}},
         on_document<&Document::go_back>, of_document<&Document::can_go_back>},
        {"Forward", "View", "To the view that you went back from", {{GLFW_KEY_RIGHT, kAlt}},
         on_document<&Document::go_forward>, of_document<&Document::can_go_forward>},

        {"How it works", "Guide", "Shows how the picture comes about, from one orbit on", {{GLFW_KEY_I}},
         [](On on) { open_lesson(on.session); }},
        {"Next sight", "Guide", "Flies to a small Buddhabrot nearby, and from there to a deeper one", {{GLFW_KEY_G}}, next_sight},
        {"Mark the sights", "Guide", "Rings the sights in view. A click on one flies there", {{GLFW_KEY_M}},
         [](On on) { on.session.tour.set_marks_shown(!on.session.tour.marks_shown()); }},
        {"Trace the light here", "Guide", "Marks the values of c whose orbits light what you point at", {{GLFW_KEY_C}},
         [](On on) { on.session.source_finder.ask(); }},
        {"Keep its first source", "Guide", "Leaves only the light of the strongest", {{GLFW_KEY_ENTER}, {GLFW_KEY_KP_ENTER}},
         [](On on) { on.session.source_finder.keep_alone(0); }},
        {"Autopilot", "Guide", "Drifts from sight to sight, in full screen", {{GLFW_KEY_A}}, start_autopilot},
        {"Animate the way here", "Guide", "Puts a dive from the whole figure to this view on the timeline", {{GLFW_KEY_W}},
         dive_the_way},
        {"Put on the shelf", "Files", "Keeps this artwork under Your work, beside the presets, with no file to name", {{GLFW_KEY_D, kCtrl}},
         [](On on) { put_on_shelf(on.session); }},

        {"Pause or go on", "Picture", "Pauses the sampling, or goes on with it", {{GLFW_KEY_SPACE}},
         [](On on) { on.session.live.set_paused(!on.session.live.paused()); }},
        {"Restart", "Picture", "Throws the samples away and starts again", {{GLFW_KEY_R, kCtrl}, {GLFW_KEY_F5}},
         [](On on) { on.session.live.restart(); }},
        {"Buddhabrot", "Picture", "", {{GLFW_KEY_1}}, switch_mode<Mode::kBuddhabrot>},
        {"Nebulabrot", "Picture", "", {{GLFW_KEY_2}}, switch_mode<Mode::kNebulabrot>},
        {"Anti-Buddhabrot", "Picture", "", {{GLFW_KEY_3}}, switch_mode<Mode::kAntiBuddhabrot>},
        {"Julia Buddhabrot, and back", "Picture", "", {{GLFW_KEY_J}}, toggle_julia},
        {"Next preset", "Picture", "", {{GLFW_KEY_PAGE_DOWN}}, step_preset<1>},
        {"Previous preset", "Picture", "", {{GLFW_KEY_PAGE_UP}}, step_preset<-1>},
        {"Lock the levels", "Picture", "", {{GLFW_KEY_L}}, toggle_levels_lock},
        {"Show the boundary", "Picture", "", {{GLFW_KEY_B}}, toggle_boundary},

        {"Screenshot", "Files", "Saves the picture, without the panels, as a PNG under a fresh name", {{GLFW_KEY_S}},
         [](On on) { save_picture(on.session); }},
        {"Open…", "Files", "A scene, an animation, a picture or checkpoint made here, or another program's place or palette. You can also drop one",
         {{GLFW_KEY_O, kCtrl}}, ask_to_open},
        {"Reopen last scene", "Files", "What was open when the viewer last ended", {{GLFW_KEY_L, kCtrl}}, reopen,
         [](On on) { return on.session.autosave.last_run().has_value(); }},
        {"Save…", "Files", "Saves the scene as a small text file, and puts it on the shelf", {{GLFW_KEY_S, kCtrl}},
         [](On on) { ask_to_save(on, "Save the scene", ".toml"); }},
        {"Save checkpoint…", "Files", "The scene with its samples, to regrade or continue later",
         {{GLFW_KEY_S, kCtrl | kShift}}, [](On on) { ask_to_save(on, "Save a checkpoint", ".ckpt"); }},
        {"Export image…", "Files", "Renders this frame at any size, in the background, and puts it on the shelf", {{GLFW_KEY_E, kCtrl}},
         [](On on) { on.panels.dialog = Dialog::kExportImage; }},
        {"Copy scene", "Files", "Puts the scene on the clipboard, as text", {{GLFW_KEY_C, kCtrl}},
         [](On on) { copy(on, scene_to_short_text(on.session.document.stored()), "the scene"); }},
        {"Copy coordinates", "Files", "Puts the exact centre and span on the clipboard", {{GLFW_KEY_C, kCtrl | kShift}},
         [](On on) { copy(on, coordinates_text(on.session.document.view()), "the centre and the span"); }},
        {"Paste", "Files", "Takes a scene, a link, or coordinates in any usual form, from the clipboard", {{GLFW_KEY_V, kCtrl}},
         paste_clipboard},
        {"Undo", "Files", "Takes back the last change", {{GLFW_KEY_Z, kCtrl}},
         on_document<&Document::undo>, of_document<&Document::can_undo>, true},
        {"Redo", "Files", "Makes the change again", {{GLFW_KEY_Z, kCtrl | kShift}, {GLFW_KEY_Y, kCtrl}},
         on_document<&Document::redo>, of_document<&Document::can_redo>, true},

        {"Timeline", "Animation", "Shows the timeline, for making an animation", {{GLFW_KEY_T}},
         [](On on) { on.session.timeline_shown = !on.session.timeline_shown; }},
        {"Add a keyframe", "Animation", "Adds the scene as it is now to the animation", {{GLFW_KEY_K}}, add_keyframe},
        {"Play or stop", "Animation", "Plays a rough preview of the animation", {{GLFW_KEY_P}}, play_animation, has_animation},
        {"Export video…", "Animation", "Renders the animation to a video or to numbered pictures", {{GLFW_KEY_E, kCtrl | kShift}},
         [](On on) { on.panels.dialog = Dialog::kExportVideo; }, has_animation},

        {"Hide the panels", "Window", "Leaves only the picture", {{GLFW_KEY_H}, {GLFW_KEY_TAB}}, toggle_panels},
        {"Full screen", "Window", "Fills the screen, or leaves it", {{GLFW_KEY_F}, {GLFW_KEY_F11}},
         [](On on) { on.window.set_full_screen(!on.window.full_screen()); }},
        {"Keys and mouse", "Window", "Lists every key", {{GLFW_KEY_F1}, {'?', kTyped}},
         [](On on) { on.panels.dialog = Dialog::kHelp; }},
        {"Quit", "Window", "The scene is kept for next time", {{GLFW_KEY_Q, kCtrl}}, [](On on) { if constexpr (!kIsWebBuild) on.window.close(); }},
    };
}
// clang-format on

// A page has only those of editing. See isBrowsersOwn() in web/input.js.
[[maybe_unused]] bool is_browsers_own(const Shortcut& shortcut) {
    const auto [key, modifiers] = shortcut;
    const bool edits =
        key == GLFW_KEY_Z || key == GLFW_KEY_Y || key == GLFW_KEY_V || (key == GLFW_KEY_C && modifiers == kCtrl);
    return (modifiers & kAlt) != 0 || ((modifiers & kCtrl) != 0 && !edits) || key == GLFW_KEY_TAB ||
           (key >= GLFW_KEY_F1 && key <= GLFW_KEY_F12);
}

std::vector<Command> for_this_platform(std::vector<Command> all) {
    if constexpr (kIsWebBuild) {
        for (Command& command : all) std::erase_if(command.shortcuts, is_browsers_own);
        all.push_back({"Share",
                       "Files",
                       "Copies a link to this picture, and shows its QR code",
                       {{GLFW_KEY_U}},
                       [](const Workspace& on) { share_link(link_fragment(on.session.document.stated())); }});
    }
    return all;
}

const Command& command_named(std::string_view name) {
    const auto found = std::ranges::find(commands(), name, &Command::name);
    if (found == commands().end()) throw std::logic_error(fmt::format("there is no command {}", name));
    return *found;
}

bool is_enabled(const Workspace& workspace, const Command& command) {
    return command.enabled == nullptr || command.enabled(workspace);
}

std::string key_name(int key) {
    if (key >= GLFW_KEY_F1 && key <= GLFW_KEY_F12) return fmt::format("F{}", key - GLFW_KEY_F1 + 1);
    // clang-format off
    constexpr auto kNames = std::to_array<std::pair<int, std::string_view>>({
        {GLFW_KEY_SPACE, "Space"}, {GLFW_KEY_ENTER, "Enter"}, {GLFW_KEY_KP_ENTER, "Enter"}, {GLFW_KEY_TAB, "Tab"},
        {GLFW_KEY_BACKSPACE, "Backspace"}, {GLFW_KEY_HOME, "Home"}, {GLFW_KEY_LEFT, "←"}, {GLFW_KEY_RIGHT, "→"},
        {GLFW_KEY_PAGE_UP, "Page Up"}, {GLFW_KEY_PAGE_DOWN, "Page Down"}, {'-', "−"}});
    // clang-format on
    for (const auto& [code, name] : kNames) {
        if (code == key) return std::string(name);
    }
    return {static_cast<char>(key)};
}

}  // namespace

std::span<const Command> commands() {
    static const std::vector<Command> all = for_this_platform(make_commands());
    return all;
}

std::string shortcut_text(const Command& command, std::size_t which) {
    if (command.shortcuts.empty()) return "";
    const Shortcut& shortcut = command.shortcuts[which];
    const auto with = [&](int modifier, const char* text) { return (shortcut.modifiers & modifier) != 0 ? text : ""; };
    return fmt::format("{}{}{}{}", with(kCtrl, "Ctrl+"), with(kAlt, "Alt+"), with(kShift, "Shift+"),
                       key_name(shortcut.key));
}

void run_command(const Workspace& workspace, std::string_view name) {
    const Command& command = command_named(name);
    if (is_enabled(workspace, command)) workspace.session.notices.attempt([&] { command.run(workspace); });
}

void run_shortcut(const Workspace& workspace, const KeyEvent& event) {
    if (event.action == GLFW_RELEASE) return;
    const int modifiers = event.modifiers & (kCtrl | kShift | kAlt | GLFW_MOD_SUPER);
    // A capital letter does what the small one does, unless it has a command of its own.
    for (const int held : {modifiers, modifiers == kShift ? 0 : modifiers}) {
        const auto matches = [&](const Shortcut& each) { return each.key == event.printed && each.modifiers == held; };
        for (const Command& command : commands()) {
            if (std::ranges::none_of(command.shortcuts, matches)) continue;
            if (event.action == GLFW_PRESS || command.repeats) run_command(workspace, command.name);
            return;
        }
    }
}

void run_shortcut(const Workspace& workspace, const TextEvent& event) {
    const auto matches = [&](const Shortcut& each) {
        return each.modifiers == kTyped && std::cmp_equal(each.key, event.character);
    };
    for (const Command& command : commands()) {
        if (std::ranges::any_of(command.shortcuts, matches)) return run_command(workspace, command.name);
    }
}

void command_button(const Workspace& workspace, std::string_view name, Icon icon, float width, bool lit) {
    const Command& command = command_named(name);
    const Emphasis emphasis = !is_enabled(workspace, command) ? Emphasis::kDisabled
                              : lit                           ? Emphasis::kStrong
                                                              : Emphasis::kPlain;
    const std::string help = fmt::format("{} ({})", command.help, shortcut_text(command));
    if (icon_button(icon, help, emphasis, width)) run_command(workspace, name);
}

void command_item(const Workspace& workspace, std::string_view name) {
    const Command& command = command_named(name);
    const Emphasis emphasis = is_enabled(workspace, command) ? Emphasis::kPlain : Emphasis::kDisabled;
    if (menu_item(name, workspace.session.has_keys ? shortcut_text(command) : "", command.help, emphasis))
        run_command(workspace, name);
}

}  // namespace buddhabrot
