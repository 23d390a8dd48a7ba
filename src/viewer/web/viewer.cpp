// The viewer in a page, which calls it with each event and for each turn of the loop. web/viewer.d.ts declares it.
#include <emscripten/bind.h>
#include <imgui_internal.h>

#include "base/text.hpp"
#include "scene/link.hpp"
#include "scene/presets.hpp"
#include "viewer/screen.hpp"
#include "viewer/web/page.hpp"

namespace buddhabrot {
namespace {

using emscripten::val;

// Browsers refuse more than about three new addresses a second.
constexpr double kSecondsBetweenAddresses = 0.35;
// Messages, the autosave and the autopilot go by the clock, also at rest. A turn with nothing to do draws nothing.
constexpr double kLongestSleep = 0.25;

// `name` is what the key types, or else its name on the web. Letters of other alphabets go by their `place`.
int code_of_key(const std::string& name, const std::string& place) {
    // clang-format off
    constexpr auto kNamed = std::to_array<std::pair<std::string_view, int>>({
        {" ", GLFW_KEY_SPACE}, {"Enter", GLFW_KEY_ENTER}, {"Escape", GLFW_KEY_ESCAPE}, {"Backspace", GLFW_KEY_BACKSPACE},
        {"ArrowLeft", GLFW_KEY_LEFT}, {"ArrowRight", GLFW_KEY_RIGHT}, {"ArrowUp", GLFW_KEY_UP}, {"ArrowDown", GLFW_KEY_DOWN},
        {"Home", GLFW_KEY_HOME}, {"PageUp", GLFW_KEY_PAGE_UP}, {"PageDown", GLFW_KEY_PAGE_DOWN}, {"Shift", GLFW_KEY_LEFT_SHIFT}});
    // clang-format on
    for (const auto& [each, code] : kNamed) {
        if (each == name) return code;
    }
    if (name.size() == 1) return std::isalnum(name[0]) != 0 ? std::toupper(name[0]) : GLFW_KEY_UNKNOWN;
    return place.starts_with("Key") || place.starts_with("Digit") ? place.back() : GLFW_KEY_UNKNOWN;
}

// The panel under the pointer, or one around it, that has more than it shows.
ImGuiWindow* scrolling_panel() {
    ImGuiWindow* panel = GImGui->HoveredWindow;
    while (panel != nullptr && panel->ScrollMax.y == 0 && (panel->Flags & ImGuiWindowFlags_ChildWindow) != 0)
        panel = panel->ParentWindow;
    return panel != nullptr && panel->ScrollMax.y > 0 ? panel : nullptr;
}

val rect_for_page(const Rect& rect) {
    return val::array(std::vector{rect.min.x, rect.min.y, rect.width(), rect.height()});
}

class PageViewer {
public:
    explicit PageViewer(const std::string& link) : window_(std::in_place, std::nullopt) {
        try {
            begin_session(link);
        } catch (const InputError& error) {
            begin_session("");
            refuse_link(error);
        }
        addressed_ = address_state();
        // The first picture is sampled while the fonts and shaders are made.
        session_->live.update(session_->document.scene(), {window_->size()});
        screen_.emplace(*session_, *window_);
    }

    // Returns the seconds until it is due again.
    double tick() {
        if (!screen_) return session_->live.update(session_->document.scene(), {}) - clock_seconds();
        double due = kNever;
        try {
            due = screen_->tick();
        } catch (const std::runtime_error&) {
            if (!window_->has_lost_context()) throw;
        }
        return std::min(std::min(due, follow_address()) - clock_seconds(), kLongestSleep);
    }

    // What the page shows, speaks or lays over the canvas.
    val state() {
        val state = val::object();
        const LiveStatus status = session_->live.status();
        state.set("noise", status.draft ? HUGE_VAL : status.noise.value_or(HUGE_VAL));
        state.set("samples", static_cast<double>(status.samples));
        state.set("seconds", status.seconds);
        state.set("isPaused", session_->live.paused());
        state.set("hasPicture", screen_ && screen_->has_picture());
        state.set("fragment", fragment_);
        const std::deque<Notice>& notices = session_->notices.shown();
        state.set("notice", notices.empty() ? "" : notices.back().text);
        if (!screen_) return state;
        const ImGuiMouseCursor cursor = ImGui::GetMouseCursor();
        state.set("cursor", std::string(cursor == ImGuiMouseCursor_TextInput  ? "text"
                                        : cursor == ImGuiMouseCursor_ResizeEW ? "ew-resize"
                                                                              : ""));
        state.set("canScroll", scrolling_panel() != nullptr);
        if (const auto& field = widget_memory().edited_field) {
            state.set("fieldText", field->text);
            state.set("fieldPlace", rect_for_page(field->rect));
        }
        return state;
    }

    // `found` is called with the name and the place of each control that is drawn from now on.
    void watch_controls(const val& found) {
        widget_memory().on_control = [found](std::string_view id) {
            if (ImGui::IsItemVisible())
                found(std::string(id), rect_for_page({ImGui::GetItemRectMin(), ImGui::GetItemRectMax()}));
        };
        expose();
    }

    void move(double x, double y) { post(MoveEvent{{x, y}}); }
    void leave() { post(LeaveEvent{}); }
    void button(int button, bool pressed, int modifiers) { post(ButtonEvent{button, pressed, modifiers}); }
    void wheel(double steps) { post(WheelEvent{steps}); }
    void pinch(double x, double y, double to_x, double to_y, double factor, double degrees) {
        post(PinchEvent{{x, y}, {to_x, to_y}, factor, degrees});
    }
    void key(const std::string& name, const std::string& place, int action, int modifiers) {
        const int code = code_of_key(name, place);
        post(KeyEvent{code, 0, action, modifiers, code});
        if (name.size() == 1 && action != GLFW_RELEASE) post(TextEvent{static_cast<unsigned char>(name[0])});
    }
    void expose() { post(ExposeEvent{}); }
    void scroll(float pixels) {
        if (ImGuiWindow* panel = screen_ ? scrolling_panel() : nullptr) {
            ImGui::SetScrollY(panel,
                              (panel->ScrollTarget.y < FLT_MAX ? panel->ScrollTarget.y : panel->Scroll.y) + pixels);
        }
        expose();
    }
    void type(const std::string& text) {
        if (screen_) widget_memory().text_of_page = text;
        ask_for_own_frame();
    }
    void stop_typing() {
        if (screen_ && widget_memory().edited_field) ImGui::ClearActiveID();
        ask_for_own_frame();
    }

    void open_file(const std::string& path) { post(DropEvent{path}); }
    void paste_text(const std::string& text) {
        paste(*session_, text);
        expose();
    }
    void complain(const std::string& text) {
        session_->notices.complain(text);
        expose();
    }
    // The user has changed the address.
    void open_link(const std::string& link) {
        try {
            show_source(*session_, link, open_source(link));
        } catch (const InputError& error) {
            show_source(*session_, "", open_source(""));
            refuse_link(error);
        }
        addressed_ = address_state();
        fragment_.clear();
        expose();
    }

    // Between these two there is no WebGL context. The samples stay.
    void close_window() {
        if (screen_) was_paused_ = session_->live.paused();
        session_->live.set_paused(true);
        screen_.reset();
        window_.reset();
    }
    void open_window() {
        screen_.emplace(*session_, window_.emplace(std::nullopt));
        session_->live.set_paused(was_paused_);
        session_->live.retake_snapshot();
    }

private:
    void begin_session(const std::string& link) {
        session_.emplace(ViewerOptions{link, {}, {}, kDownloadFolder}, window_->picture_room());
    }

    void refuse_link(const InputError& error) {
        constexpr double kSecondsToRead = 20;
        session_->notices.complain(std::string("Showing the default picture, because of ") + error.what(),
                                   kSecondsToRead);
    }

    void post(Event event) {
        if (window_) window_->events().push_back(std::move(event));
    }

    // As for a key, since a field takes the page's text only while it is drawn.
    void ask_for_own_frame() { post(KeyEvent{GLFW_KEY_UNKNOWN, 0, GLFW_RELEASE, 0, GLFW_KEY_UNKNOWN}); }

    std::pair<Scene, bool> address_state() {
        Scene scene = session_->document.stated();
        if (scene.fills_window) scene.subject.size = {};
        return {scene, shown_lesson(*session_) != nullptr};
    }

    // Returns when to look again.
    double follow_address() {
        std::pair<Scene, bool> now = address_state();
        if (now == addressed_) return kNever;
        if (clock_seconds() < next_address_) return next_address_;
        next_address_ = clock_seconds() + kSecondsBetweenAddresses;
        addressed_ = std::move(now);
        fragment_ = link_fragment(addressed_.first) + (addressed_.second ? "&" + std::string(kLessonInLink) : "");
        return kNever;
    }

    std::optional<Window> window_;
    std::optional<Session> session_;
    std::optional<Screen> screen_;
    std::pair<Scene, bool> addressed_;  // and whether the lesson is open
    std::string fragment_;              // empty while the address is as the user gave it
    double next_address_ = 0;
    bool was_paused_ = false;
};

}  // namespace

EMSCRIPTEN_BINDINGS(viewer) {
    emscripten::class_<PageViewer>("Viewer")
        .constructor<std::string>()
        .function("tick", &PageViewer::tick)
        .function("state", &PageViewer::state)
        .function("watchControls", &PageViewer::watch_controls)
        .function("move", &PageViewer::move)
        .function("leave", &PageViewer::leave)
        .function("button", &PageViewer::button)
        .function("wheel", &PageViewer::wheel)
        .function("pinch", &PageViewer::pinch)
        .function("key", &PageViewer::key)
        .function("expose", &PageViewer::expose)
        .function("scroll", &PageViewer::scroll)
        .function("type", &PageViewer::type)
        .function("stopTyping", &PageViewer::stop_typing)
        .function("openFile", &PageViewer::open_file)
        .function("paste", &PageViewer::paste_text)
        .function("complain", &PageViewer::complain)
        .function("openLink", &PageViewer::open_link)
        .function("closeWindow", &PageViewer::close_window)
        .function("openWindow", &PageViewer::open_window);
}

}  // namespace buddhabrot
