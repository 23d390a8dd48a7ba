#include "viewer/screen.hpp"

#include <algorithm>
#include <tuple>

#include "base/text.hpp"
#include "viewer/ui/commands.hpp"
#include "viewer/ui/workspace.hpp"

namespace buddhabrot {
namespace {

// Times are in seconds.
constexpr double kSlowestPace = 1.0 / 60;
constexpr double kSlowestGlideStep = 0.2;  // beyond which each step is a jump, as with software WebGL
constexpr double kTooltipFrame = 0.5;      // after the last event
constexpr double kOfferOfLastRun = 12;
constexpr double kAttentionSpan = 30;  // after the last event
// Panels find their size and place over this many frames.
constexpr int kFramesToSettle = 3;
constexpr float kLeastWidthForTabs = 760;
constexpr float kWidestPhone = 460;

bool is_deliberate(const Event& event) {
    if (const auto* key = std::get_if<KeyEvent>(&event)) return key->action == GLFW_PRESS;
    if (const auto* button = std::get_if<ButtonEvent>(&event)) return button->pressed;
    return std::holds_alternative<WheelEvent>(event) || std::holds_alternative<PinchEvent>(event) ||
           std::holds_alternative<DropEvent>(event);
}

}  // namespace

Screen::Screen(Session& session, Window& window) : session_(session), window_(window), gui_(std::in_place, window) {
    display_.largest_texture_side = largest_texture_side();
    panels_.folder = session.screenshot_folder;
    if (static_cast<float>(window.size().width) < px(kLeastWidthForTabs) || sheet_side() != Side::kNone)
        panels_.tab = -1;
    session.has_keys = !window.is_touch();
    if (session.started_without_source && session.autosave.last_run()) {
        panels_.offers_last_run_until = clock_seconds() + kOfferOfLastRun;
    }
    frames_owed_ = kFramesToSettle;
    session.tasks.set_waker(Window::wake);
}

Screen::~Screen() {
    session_.tasks.set_waker({});
}

bool Screen::step(double seconds) {
    const double last_frame = last_frame_;
    const double next = tick();
    window_.wait_for_events(std::min(next - clock_seconds(), seconds));
    return last_frame_ != last_frame;
}

double Screen::tick() {
    const auto offers = [this] {
        return std::tuple(session_.source_finder.answer().has_value(), session_.shows_only_haze,
                          panels_.file_chooser && panels_.file_chooser->waits_for_system());
    };
    const auto offered = offers();
    session_.is_hidden = kIsWebBuild && window_.minimized();
    if (advance(session_, canvas_.dragging() || ImGui::IsAnyItemActive()))
        frames_owed_ = std::max(frames_owed_, offers() != offered ? kFramesToSettle : 1);
    if (panels_.before_autopilot && !session_.tour.has_autopilot()) {
        panels_.shown = panels_.before_autopilot->has_panels;
        window_.set_full_screen(panels_.before_autopilot->is_full_screen);
        panels_.before_autopilot.reset();
        frames_owed_ = kFramesToSettle;
    }
    if (session_.choice && panels_.dialog == Dialog::kNone) {
        panels_.dialog = Dialog::kEntries;
        frames_owed_ = kFramesToSettle;
    }
    const double next_update = update_sampling();
    if (const double due = frame_due(); due > clock_seconds()) return std::min(next_update, due);
    window_.wait_for_events(0);
    draw_frame();
    return 0;
}

double Screen::update_sampling() {
    Lesson* const lesson = shown_lesson(session_);
    // A lesson in full screen must not cost the samples of the picture behind it.
    if (!window_.minimized() && lesson == nullptr) session_.document.set_window(window_.picture_room());
    display_.window = window_.size();
    session_.live.set_attended(clock_seconds() - last_event_ < kAttentionSpan || moves_by_itself(session_));
    const double next_update = session_.live.update(scene_to_sample(session_), display_);
    if (std::optional<Snapshot> snapshot = session_.live.take_snapshot()) snapshot_ = std::move(snapshot);
    return lesson != nullptr ? std::min(next_update, lesson->update(display_, session_.is_hidden)) : next_update;
}

double Screen::frame_due() const {
    const std::deque<Event>& events = window_.events();
    if (gui_->holds_events() || std::ranges::any_of(events, needs_own_frame)) return 0;
    // Software GL shares the cores with the sampling, so it leaves gaps for that between its frames.
    const double soonest =
        last_frame_ + std::max(std::min(2 * frame_seconds_, kSlowestPace), window_.least_frame_seconds());
    if (!events.empty() || frames_owed_ > 0 || snapshot_ || picture_.is_gliding() ||
        (session_.lesson && panels_.lesson.is_gliding()))
        return soonest;

    double due = kNever;
    const auto wake_at = [&](double time) { due = time > last_frame_ ? std::min(due, time) : due; };
    wake_at(last_event_ + kTooltipFrame);
    wake_at(last_event_ + kTooltipFrame + 0.1);
    wake_at(panels_.offers_last_run_until);
    if (session_.opening.busy() || session_.jobs.busy()) wake_at(last_frame_ + 0.4);
    if (!session_.live.paused()) wake_at(last_frame_ + 1.5);  // for the status line
    return due;
}

void Screen::draw_frame() {
    const double start = clock_seconds();
    if (static_cast<float>(window_.scale()) != gui_->scale()) gui_.emplace(window_);
    const std::vector<Event> events =
        gui_->holds_events() ? std::vector<Event>() : take_frame_of_events(window_.events());
    frames_owed_ = std::max(frames_owed_ - 1, 0);
    // A driver can lose a framebuffer in a suspend, and need not say so.
    if (start > last_frame_ + 1) picture_.forget_tones();
    gui_->begin_frame(events);
    for (const Event& event : events) handle(event);
    Lesson* const lesson = shown_lesson(session_);
    lesson != nullptr ? panels_.lesson.draw(workspace_, *lesson) : draw_panels();
    update_sampling();

    const bool has_snapshot = snapshot_.has_value();
    if (snapshot_) {
        picture_.replace(*snapshot_);
        if (display_.seconds_to_show > kSlowestGlideStep) picture_.skip_glide();
        panels_.looks.show(*snapshot_);
        pictured_ = {snapshot_->wanted, snapshot_->noise};
        session_.levels = std::move(snapshot_->levels);
        snapshot_.reset();
    }
    if (lesson == nullptr) picture_.draw(session_.document.scene(), framing());
    gui_->draw_frame();
    window_.set_title(printable(session_.document.title()) + " – Buddhabrot");
    frame_seconds_ = clock_seconds() - start;
    frame_seconds_ += window_.present();
    last_frame_ = start;
    // A frame that had to compile a shader says little about the next.
    if (has_snapshot) display_.seconds_to_show = std::min(frame_seconds_, 2 * display_.seconds_to_show + 0.01);
}

bool Screen::is_composing() const {
    return session_.document.shape() || session_.timeline_shown;
}

Framing Screen::framing() const {
    const Document& document = session_.document;
    return {document.size(), window_.size(), panels_.shown ? insets_ : Insets{}};
}

bool Screen::mouse_is_taken() const {
    return ImGui::GetIO().WantCaptureMouse || panels_.has_dialog();
}

bool Screen::takes_shortcuts() const {
    return widget_memory().typing == 0 && !ImGui::GetIO().WantTextInput && !panels_.has_dialog();
}

void Screen::handle(const Event& event) {
    last_event_ = clock_seconds();
    frames_owed_ = std::holds_alternative<MoveEvent>(event) ? std::max(frames_owed_, 1) : kFramesToSettle;
    if (is_deliberate(event)) {
        const bool ends_autopilot = session_.tour.has_autopilot();
        session_.tour.stop();
        if (ends_autopilot) return;
    }
    if (Lesson* lesson = shown_lesson(session_); lesson != nullptr && !std::holds_alternative<DropEvent>(event)) {
        if (const auto* key = std::get_if<KeyEvent>(&event)) lesson_key(workspace_, *lesson, *key);
        canvas_ = {};  // it would not see its button or its key released
        return;
    }
    if (const auto* key = std::get_if<KeyEvent>(&event)) handle_key(*key);
    if (!session_.has_keys && canvas_.ends_in_click(event)) panels_.shown = true;
    if (const auto* text = std::get_if<TextEvent>(&event); text != nullptr && takes_shortcuts())
        run_shortcut(workspace_, *text);
    if (std::holds_alternative<ExposeEvent>(event)) picture_.forget_tones();
    if (const auto* drop = std::get_if<DropEvent>(&event)) open(session_, drop->path.string());
    canvas_.handle(session_, framing(), event, mouse_is_taken());
    session_.source_finder.point_at(mouse_is_taken() ? std::nullopt : canvas_.cursor(framing()));
}

void Screen::handle_key(const KeyEvent& key) {
    const bool pressed = key.action == GLFW_PRESS;
    const bool typing_number = widget_memory().typing != 0;
    const bool is_held = key.action != GLFW_RELEASE && takes_shortcuts() && (key.modifiers & GLFW_MOD_CONTROL) == 0;
    if (key.printed == GLFW_KEY_O) canvas_.set_orbit_shown(is_held);
    if (key.printed == GLFW_KEY_N) session_.live.set_raw(is_held);
    if (pressed && !typing_number &&
        (key.key == GLFW_KEY_ESCAPE || (key.key == GLFW_KEY_F1 && panels_.dialog == Dialog::kHelp))) {
        const bool closes_something = panels_.has_dialog() || ImGui::IsPopupOpen("", ImGuiPopupFlags_AnyPopup);
        widget_memory().escape_pressed = true;
        if (closes_something || canvas_.dragging()) return;
        if (session_.source_finder.asked_pixel()) {
            session_.source_finder.dismiss();
        } else {
            window_.set_full_screen(false);
            panels_.shown = true;
        }
    } else if (takes_shortcuts() || (key.printed == GLFW_KEY_Q && !typing_number)) {
        run_shortcut(workspace_, key);
    }
}

// Only a page is likely to be as small as a phone.
Screen::Side Screen::sheet_side() const {
    const auto [width, height] = window_.size();
    if (!kIsWebBuild || static_cast<float>(std::min(width, height)) > px(kWidestPhone)) return Side::kNone;
    return width < height ? Side::kBottom : Side::kLeft;
}

// Leaves `left` and `bottom` at the room that is left for messages.
void Screen::draw_controls(float& left, float& bottom) {
    const ImVec2 window = ImGui::GetIO().DisplaySize;
    const Side side = sheet_side();
    const auto margin = static_cast<int>(px(kMargin));
    // In a narrow window, the timeline runs under the sidebar instead of beside it.
    const bool beside = side == Side::kNone && window.x > px(kSidebarWidth + 520);
    const float sidebar_bottom = bottom;
    Rect sheet{};
    if (side == Side::kBottom) {
        sheet = sidebar(workspace_, {{0, std::round(0.46F * window.y)}, window}, SidebarStyle::kRising);
        bottom = sheet.min.y - px(8);
    } else if (side == Side::kLeft && panels_.tab >= 0) {
        sheet = sidebar(workspace_, {{0, 0}, {px(kSidebarWidth), window.y}}, SidebarStyle::kRising);
        left += sheet.max.x;
    }
    const bool has_sheet = sheet.max.x > 0;
    if (beside) left += px(kSidebarWidth + 8);
    if (session_.timeline_shown) bottom = timeline_panel(workspace_, left, bottom) - px(8);
    insets_ = {side == Side::kBottom ? margin : static_cast<int>(px(kSidebarWidth)) + 2 * margin, margin, margin,
               static_cast<int>(window.y - bottom)};
    if (!has_sheet) {
        const Rect room{{px(kMargin), px(kMargin)},
                        {px(kMargin) + px(kSidebarWidth), beside ? sidebar_bottom : bottom}};
        const float below = sidebar(workspace_, room, SidebarStyle::kFloating).max.y;
        if (!beside && side == Side::kNone && panels_.tab < 0)
            insets_ = {margin, static_cast<int>(below) + margin, margin, insets_.bottom};
    }
    // The picture runs under the panels, but slides aside by half of a sheet, so that its middle stays in sight.
    const int across = side == Side::kLeft ? static_cast<int>(px(kSidebarWidth) / 2) : 0;
    const int up = side == Side::kBottom ? static_cast<int>(sheet.height() / 2) : 0;
    if (!is_composing()) insets_ = {across, -up, -across, up};
    // The map keeps out of a frame too, under the sidebar.
    const ImVec2 corner =
        is_composing() ? ImVec2(left - px(8), sidebar_bottom) : ImVec2(window.x - px(kMargin), bottom);
    if (beside && !session_.source_finder.asked_pixel()) panels_.overview_map.draw(session_.document.scene(), corner);
    status_line(session_, mouse_is_taken() ? std::nullopt : canvas_.cursor(framing()),
                {has_sheet ? left : px(kMargin), side == Side::kBottom ? px(8) : window.y - px(kStatusHeight + 8)});
}

void Screen::draw_panels() {
    const ImVec2 window = ImGui::GetIO().DisplaySize;
    float left = px(kMargin);
    float bottom = window.y - px(kStatusHeight + 16);
    const std::string caption = canvas_.draw_overlays(session_, framing(), mouse_is_taken());
    if (panels_.file_chooser) {
        const bool open = panels_.file_chooser->draw();
        panels_.folder = panels_.file_chooser->folder();
        if (!open) panels_.file_chooser.reset();
    } else if (panels_.dialog == Dialog::kEntries) {
        if (!session_.choice || !entry_dialog(session_, *session_.choice)) {
            session_.choice.reset();
            panels_.dialog = Dialog::kNone;
        }
    } else if (panels_.dialog != Dialog::kNone) {
        const bool open = panels_.dialog == Dialog::kHelp          ? help_page(workspace_)
                          : panels_.dialog == Dialog::kExportImage ? export_image_dialog(workspace_)
                                                                   : !kIsWebBuild && export_video_dialog(workspace_);
        if (!open) panels_.dialog = Dialog::kNone;
    } else if (panels_.shown) {
        draw_controls(left, bottom);
    }
    if (session_.source_finder.asked_pixel() && !panels_.has_dialog())
        source_panel(workspace_, {window.x - px(kMargin), bottom});
    if (const auto complaint = std::exchange(widget_memory().complaint, std::nullopt)) {
        session_.notices.complain(*complaint);
    }
    messages(workspace_, caption, left, bottom);
}

}  // namespace buddhabrot
