#include "viewer/state/modes.hpp"

#include <algorithm>
#include <utility>

#include "scene/julia.hpp"
#include "scene/orbit.hpp"
#include "scene/presets.hpp"
#include "scene/settings.hpp"
#include "scene/spectrum.hpp"
#include "tone/looks.hpp"
#include "tone/tone.hpp"

namespace buddhabrot {
namespace {

// In the order of Mode.
constexpr std::array<std::string_view, 3> kModePresets{"buddhabrot", kDefaultPreset, "anti-buddhabrot"};
constexpr std::size_t kMostStopsByHand = 8;
constexpr std::string_view kDiagramPreset = "logistic-map";

void take_layers_and_look(Scene& scene, const Scene& from) {
    const bool boundary = scene.look.boundary;
    scene.subject.layers = from.subject.layers;
    scene.look = from.look;
    scene.look.boundary = boundary;
    unlock_levels(scene.look);
}

bool is_vector(const std::vector<Layer>& layers) {
    return layers.size() == 2 && layers[0].weight == Weight::kCRe && layers[1].weight == Weight::kCIm;
}

bool same_orbits(Layer first, const Layer& second) {
    first.weight = second.weight;
    return first == second;
}

// The presets' limits and curves would leave it black.
Scene julia_in_mode(const Scene& before, Mode mode) {
    Scene scene = before;
    std::vector<Layer>& layers = scene.subject.layers;
    layers = julia_bands(scene.subject.fractal);
    if (mode == Mode::kBuddhabrot) layers = {{highest_limit(layers), Orbits::kEscaping, layers[0].max_iterations}};
    if (mode == Mode::kAntiBuddhabrot) layers = {layers.back()};
    scene.look = default_look(scene.subject);
    keep_own_colors(scene, before);
    return scene;
}

// Its layers are bands already, and weights of its one c would tell nothing. By origin, the first two are the vector.
void color_julia(Scene& scene, Coloring coloring) {
    const Scene before = scene;
    scene.look.coloring = coloring;
    // A spectrum's gradient has no black.
    if (before.look.coloring == Coloring::kSpectrum && before.look.gradient.size() <= kMostStopsByHand)
        scene.look.colormap = Look{}.colormap;
    if (coloring != Coloring::kSpectrum) return;
    scene.look.colormap = kGradientName;
    scene.look.gradient = preset_scene("spectrum").look.gradient;
    keep_own_colors(scene, before);
}

}  // namespace

std::optional<Mode> mode_of(const Scene& scene) {
    const std::vector<Layer>& layers = scene.subject.layers;
    const auto all_are = [&](Orbits orbits) {
        return std::ranges::all_of(
            layers, [&](const Layer& layer) { return layer.orbits == orbits && layer.weight == Weight::kCount; });
    };
    if (all_are(Orbits::kBounded)) return Mode::kAntiBuddhabrot;
    if (are_julia_bands(layers)) return Mode::kNebulabrot;
    if (!all_are(Orbits::kEscaping)) return std::nullopt;
    if (layers.size() == 1) return Mode::kBuddhabrot;
    if (layers.size() >= 3 && scene.look.coloring == Coloring::kMix) return Mode::kNebulabrot;
    return std::nullopt;
}

Scene Modes::switched(const Scene& scene, Mode mode) {
    if (is_julia(scene.subject.fractal)) return julia_in_mode(scene, mode);
    if (const std::optional<Mode> old = mode_of(scene)) left_[static_cast<std::size_t>(*old)] = scene;
    const auto index = static_cast<std::size_t>(mode);
    const std::optional<Scene>& left = left_[index];
    Scene result = scene;
    if (left != scene) take_layers_and_look(result, left ? *left : preset_scene(kModePresets[index]));
    return result;
}

void add_layer(Scene& scene) {
    std::vector<Layer>& layers = scene.subject.layers;
    if (layers.size() >= kMaxLayers) return;
    Layer layer = layers.back();
    if (layers.size() == 1) {
        layer.orbits = layer.orbits == Orbits::kBounded ? Orbits::kEscaping : Orbits::kBounded;
    } else {
        layer.max_iterations = std::max({layer.max_iterations / 4, layer.min_iterations, layer.skip + 10});
        layer.max_iterations = std::min(layer.max_iterations, kMaxIterations);
    }
    layers.push_back(layer);
    const Look fresh = default_look(scene.subject);
    scene.look.layers[layers.size() - 1] = fresh.layers[layers.size() - 1];
    if (layers.size() == 2) {
        scene.look.coloring = Coloring::kMix;
        scene.look.layers[0].color = fresh.layers[0].color;
    }
}

void remove_layer(Scene& scene, int layer) {
    std::vector<Layer>& layers = scene.subject.layers;
    if (layers.size() <= 1) return;
    layers.erase(layers.begin() + layer);
    auto& looks = scene.look.layers;
    std::shift_left(looks.begin() + layer, looks.end(), 1);
    looks[layers.size()] = default_look(scene.subject).layers[layers.size()];
}

void set_spectrum(Scene& scene, SpectrumKey key) {
    const Scene before = scene;
    make_spectrum(scene, key);
    if (scene.look.gradient == before.look.gradient && before.look.coloring == Coloring::kSpectrum) return;
    keep_own_colors(scene, before);
    // A palette that was brought along is what the spectrum is for.
    if (before.look.gradient.size() > kMostStopsByHand) scene.look.gradient = before.look.gradient;
}

void set_coloring(Scene& scene, Coloring coloring) {
    if (coloring == scene.look.coloring) return;
    if (is_julia(scene.subject.fractal)) return color_julia(scene, coloring);
    std::vector<Layer>& layers = scene.subject.layers;
    const auto counts = [](const Layer& layer) { return layer.weight == Weight::kCount; };
    if (coloring == Coloring::kSpectrum) {
        return set_spectrum(
            scene, layers.front().orbits == Orbits::kEscaping ? SpectrumKey::kEscapeTime : SpectrumKey::kPeriod);
    }
    if (scene.look.coloring == Coloring::kSpectrum && coloring == Coloring::kMix) {
        const std::vector<Color> colors = band_colors(scene);
        for (std::size_t layer = 0; layer < layers.size(); ++layer) scene.look.layers[layer].color = colors[layer];
    }
    const std::vector<Layer> before = layers;
    if (scene.look.coloring == Coloring::kSpectrum && coloring != Coloring::kMix && spectrum_key(layers)) {
        layers = {
            {.max_iterations = highest_limit(before), .orbits = before.front().orbits, .skip = before.front().skip}};
    }
    if (coloring == Coloring::kOrigin && std::ranges::all_of(layers, counts)) {
        layers.assign(2, Layer(layers.front()));
        layers[0].weight = Weight::kCRe;
        layers[1].weight = Weight::kCIm;
    } else if (coloring != Coloring::kOrigin && scene.look.coloring == Coloring::kOrigin && is_vector(layers)) {
        layers.resize(1);
        layers[0].weight = Weight::kCount;
    }
    if (layers != before) scene.look.layers = default_look(scene.subject).layers;
    scene.look.coloring = coloring;
}

void reconcile_layers(Scene& scene, const Scene& before) {
    std::vector<Layer>& layers = scene.subject.layers;
    const std::vector<Layer>& old = before.subject.layers;
    if (layers.size() != old.size()) return;
    for (std::size_t index = 0; index < layers.size(); ++index) {
        Layer& layer = layers[index];
        if (layer.max_iterations == old[index].max_iterations) {
            layer.max_iterations = std::max(layer.max_iterations, layer.min_iterations);
        }
        layer.min_iterations = std::min(layer.min_iterations, layer.max_iterations);
    }
    if (scene.look.coloring == Coloring::kOrigin && is_vector(layers) && same_orbits(old[0], old[1])) {
        layers.assign(2, Layer(layers[same_orbits(layers[0], old[0]) ? 1 : 0]));
        layers[0].weight = Weight::kCRe;
        layers[1].weight = Weight::kCIm;
    }
}

bool on_real_line(const Fractal& fractal) {
    const Box region = fractal.region_of_c();
    return region.im_min == 0 && region.im_max == 0 && !is_julia(fractal);
}

void Modes::set_real_line(Scene& scene, bool on_line) {
    Fractal& fractal = scene.subject.fractal;
    if (!on_line) {
        const std::optional<Move> move = std::exchange(onto_line_, std::nullopt);
        if (!move || move->to.fractal.region != fractal.region) {
            fractal.region.reset();
            return;
        }
        fractal.region = move->from.subject.fractal.region;
        fractal.source = move->from.subject.fractal.source;
        if (move->to.layers != move->from.subject.layers) take_layers_and_look(scene, move->from);
        return;
    }
    const Scene before = scene;
    const Box region = fractal.region_of_c();
    fractal.region = Box{region.re_min, 0, region.re_max, 0};
    fractal.source = Source::kRegion;
    const auto is_bounded = [](const Layer& layer) { return layer.orbits != Orbits::kEscaping; };
    if (std::ranges::none_of(scene.subject.layers, is_bounded)) {
        take_layers_and_look(scene, preset_scene(kDiagramPreset));
    }
    onto_line_ = Move{before, scene.subject};
}

}  // namespace buddhabrot
