#include "io/places/place.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <numeric>
#include <utility>

#include "base/text.hpp"

namespace buddhabrot {
namespace {

constexpr std::size_t kLongestPaste = 10'000;
// Wider than this, the figure is a dot.
constexpr double kWidestLikelySpan = 16;

enum class Meaning { kNone, kRe, kIm, kSpan, kRadius, kZoom, kMagnification, kRotation, kCorners, kUnused };

constexpr auto kLabels = std::to_array<std::pair<Meaning, std::string_view>>({
    {Meaning::kRe, " re real x cx u xmin xmax "},
    {Meaning::kIm, " im imag imaginary y cy v ymin ymax "},
    {Meaning::kSpan, " span size width height diameter "},
    {Meaning::kRadius, " radius r "},
    {Meaning::kZoom, " zoom "},
    {Meaning::kMagnification, " mag magn magnification "},
    {Meaning::kRotation, " rotation angle "},
    {Meaning::kCorners, " corners "},
    {Meaning::kUnused, " iterations iter maxiter limit period noise "},
    {Meaning::kNone, " c z center centre at to from and min max part complex location "},
});

struct Reading {
    std::map<Meaning, std::vector<double>> numbers;
    bool zoom_has_colon = false;  // as Kalles Fraktaler writes it, whose zoom of 1 is a span of 4
};

std::string plain_text(std::string_view text) {
    std::string plain = lower_case(text);
    for (const auto& [from, to] : {std::pair{"−", "-"},
                                   {"–", "-"},
                                   {"\u00a0", " "},
                                   {" × 10^", "e"},
                                   {"×10^", "e"},
                                   {"*10^", "e"},
                                   {"×", "x "},
                                   {"°", " "},
                                   {"center-mag", "center"}}) {
        plain = replaced(std::move(plain), from, to);
    }
    return plain;
}

class CoordinateReader {
public:
    explicit CoordinateReader(std::string_view text) : rest_(text) {}

    std::optional<Reading> read() {
        while (!rest_.empty()) {
            const char next = rest_.front();
            if (is_letter(next)                               ? !take_word()
                : (next >= '0' && next <= '9') || next == '.' ? !take_number()
                                                              : !take_mark())
                return std::nullopt;
        }
        return reading_;
    }

private:
    static bool is_letter(char letter) { return letter >= 'a' && letter <= 'z'; }

    std::string_view word_at(std::size_t start) const {
        const std::string_view from = rest_.substr(std::min(start, rest_.size()));
        return from.substr(0, std::ranges::find_if_not(from, is_letter) - from.begin());
    }

    bool take_mark() {
        const char mark = rest_.front();
        rest_.remove_prefix(1);
        if (mark == '-') sign_ = -sign_;
        if (mark == ':' && label_ == Meaning::kZoom) reading_.zoom_has_colon = true;
        return std::string_view(" \t\r\n,;:=()[]{}<>/|@*+-_\"'%").find(mark) != std::string_view::npos;
    }

    bool take_word() {
        const std::string_view word = word_at(0);
        rest_.remove_prefix(word.size());
        if (word == "i" || word == "j") {
            label_ = Meaning::kIm;
            return true;
        }
        for (const auto& [meaning, words] : kLabels) {
            if (words.find(fmt::format(" {} ", word)) == std::string_view::npos) continue;
            if (meaning != Meaning::kNone) label_ = meaning;
            return true;
        }
        return false;
    }

    bool take_number() {
        const std::optional<double> number = buddhabrot::take_number(rest_);
        if (!number || std::isinf(*number)) return false;
        const double value = *number;
        const std::size_t gap = rest_.find_first_not_of(" *");
        const std::string_view unit = word_at(gap);
        if (unit == "i" || unit == "j" || (unit == "x" && gap == 0)) {
            label_ = unit == "x" ? Meaning::kZoom : Meaning::kIm;
            rest_.remove_prefix(gap + 1);
            // The number before was the real part.
            std::vector<double>& plain = reading_.numbers[Meaning::kNone];
            if (unit != "x" && plain.size() == 1) reading_.numbers[Meaning::kRe].push_back(std::exchange(plain, {})[0]);
        }
        reading_.numbers[label_].push_back(std::exchange(sign_, 1) * value);
        if (label_ != Meaning::kCorners) label_ = Meaning::kNone;
        return true;
    }

    std::string_view rest_;
    Reading reading_;
    Meaning label_ = Meaning::kNone;
    double sign_ = 1;
};

// Moves the numbers that had no label to Re and Im, and leaves a third one.
void share_out(Reading& reading) {
    std::vector<double>& plain = reading.numbers[Meaning::kNone];
    std::vector<double>& re = reading.numbers[Meaning::kRe];
    std::vector<double>& im = reading.numbers[Meaning::kIm];
    const std::vector<double>& corners = reading.numbers[Meaning::kCorners];
    if (const std::vector<double>& box = corners.empty() ? plain : corners;
        box.size() == 4 && re.empty() && im.empty()) {
        // Two points, or two ranges: whichever gives a box that is more like a picture.
        const auto oddness = [](double width, double height) {
            return width * height == 0
                       ? HUGE_VAL
                       : std::abs(std::log(std::abs(width / height))) + std::log(std::hypot(width, height)) / 2;
        };
        const bool are_points = oddness(box[2] - box[0], box[3] - box[1]) < oddness(box[1] - box[0], box[3] - box[2]);
        re = {box[0], box[are_points ? 2 : 1]};
        im = {box[are_points ? 1 : 2], box[3]};
        if (corners.empty()) plain.clear();
    }
    for (std::vector<double>* part : {&re, &im}) {
        if (!part->empty() || plain.empty()) continue;
        part->push_back(plain.front());
        plain.erase(plain.begin());
    }
}

}  // namespace

std::string coordinates_text(const View& view) {
    return fmt::format("{}, {}, {}{}", view.center[0], view.center[1], view.span > kWidestLikelySpan ? "span " : "",
                       view.span);
}

std::optional<PastedView> with_coordinates(View view, std::string_view text) {
    if (text.size() > kLongestPaste) return std::nullopt;
    const std::string plain_form = plain_text(text);
    std::optional<Reading> reading = CoordinateReader(plain_form).read();
    if (!reading) return std::nullopt;
    share_out(*reading);
    const auto of = [&](Meaning meaning) -> const std::vector<double>& { return reading->numbers[meaning]; };
    const std::vector<double>& re = of(Meaning::kRe);
    const std::vector<double>& im = of(Meaning::kIm);
    const std::vector<double>& third = of(Meaning::kNone);
    if (re.empty() || re.size() != im.size() || re.size() + third.size() > 2) return std::nullopt;

    std::string note;
    view.center = {std::midpoint(re.front(), re.back()), std::midpoint(im.front(), im.back())};
    if (re.size() == 2) view.span = std::min(std::abs(re[1] - re[0]), std::abs(im[1] - im[0]));
    for (const double number : third) {
        const bool is_fractints = lower_case(text).find("center-mag") != std::string::npos;
        view.span = is_fractints ? 2 / number : number > kWidestLikelySpan ? View{}.span / number : number;
        if (!is_fractints && number > kWidestLikelySpan)
            note = fmt::format("{0:g} was taken as a zoom. For a span that wide, paste \"span {0:g}\"", number);
    }
    for (const double span : of(Meaning::kSpan)) view.span = span;
    for (const double radius : of(Meaning::kRadius)) view.span = 2 * radius;
    for (const double zoom : of(Meaning::kZoom)) view.span = (reading->zoom_has_colon ? 4 : View{}.span) / zoom;
    for (const double magnification : of(Meaning::kMagnification)) view.span = 2 / magnification;
    for (const double degrees : of(Meaning::kRotation)) view.rotation = degrees;
    return PastedView{view, note};
}

}  // namespace buddhabrot
