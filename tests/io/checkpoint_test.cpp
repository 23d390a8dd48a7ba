#include "io/checkpoint.hpp"

#include <random>
#include <sstream>

#include "base/errors.hpp"
#include "io/formats.hpp"
#include "support/catch.hpp"
#include "support/rendering.hpp"
#include "support/reseal.hpp"
#include "support/temp_folder.hpp"

using namespace buddhabrot;

namespace {

std::string file_bytes(const Rendering& rendering) {
    const TempFolder folder;
    write_checkpoint(folder / "a.ckpt", rendering);
    return folder.read("a.ckpt");
}

Rendering read_bytes(const std::string& bytes) {
    std::istringstream file(bytes);
    return read_checkpoint(file, "a.ckpt", std::size_t{64} << 20);
}

bool is_refused(const std::string& bytes) {
    try {
        read_bytes(bytes);
    } catch (const InputError& error) {
        return std::string(error.what()).starts_with("a.ckpt");
    }
    return false;
}

void check_same_work(const Rendering& read, const Rendering& written) {
    CHECK(read.scene.subject == written.scene.subject);
    CHECK(read.streams == written.streams);
    CHECK(read.estimate.weight == written.estimate.weight);
    CHECK(read.estimate.noise == written.estimate.noise);
    CHECK(read.estimate.samples == written.estimate.samples);
    CHECK(read.estimate.seconds == written.estimate.seconds);
    CHECK(read.estimate.density.size == written.estimate.density.size);
    CHECK((read.estimate.density.values == written.estimate.density.values));
    CHECK((read.estimate.error.values == written.estimate.error.values));
}

}  // namespace

TEST_CASE("a checkpoint gives back exactly what was saved, in one block or several") {
    for (const Rendering& written : {ramp_rendering({1, 1}, 1), ramp_rendering({1024, 1024}, 1),
                                     ramp_rendering({701, 500}, 4), ramp_rendering_with_error({701, 500}, 4)}) {
        const Rendering read = read_bytes(file_bytes(written));
        check_same_work(read, written);
        CHECK(read.scene == written.scene);
    }
}

TEST_CASE("a checkpoint of format version 1 still opens") {
    const Rendering read = read_checkpoint(BUDDHABROT_SOURCE_FOLDER "/tests/io/checkpoints/version-1.ckpt");
    check_same_work(read, ramp_rendering({5, 3}, 2));
    CHECK(read.scene.look.exposure == 1.0 / 3);
}

TEST_CASE("a checkpoint of format version 2 still opens") {
    const Rendering read = read_checkpoint(BUDDHABROT_SOURCE_FOLDER "/tests/io/checkpoints/version-2.ckpt");
    check_same_work(read, ramp_rendering_with_error({5, 3}, 2));
    CHECK(read.scene.look.denoise == 1);
}

TEST_CASE("a checkpoint of format version 3 still opens") {
    const Rendering read = read_checkpoint(BUDDHABROT_SOURCE_FOLDER "/tests/io/checkpoints/version-3.ckpt");
    CHECK(read.estimate.density.layers == 6);
    CHECK(read.estimate.samples == 100'000);
    CHECK(read.estimate.noise[5] > 0);
    CHECK(read.scene.look.coloring == Coloring::kSpectrum);
}

TEST_CASE("a checkpoint that is cut anywhere, or has any byte changed, is refused by name") {
    const std::string whole = file_bytes(ramp_rendering_with_error({5, 3}, 2));
    REQUIRE_FALSE(is_refused(whole));
    CHECK(is_refused(whole + '\n'));
    for (std::size_t at = 0; at < whole.size(); ++at) {
        INFO(at);
        REQUIRE(is_refused(whole.substr(0, at)));
        std::string changed = whole;
        changed[at] = static_cast<char>(changed[at] ^ (1 << at % 8));
        REQUIRE(is_refused(changed));
    }
}

TEST_CASE("a mutated checkpoint with right checksums never crashes the reader") {
    const std::string whole = file_bytes(ramp_rendering({5, 3}, 2));
    REQUIRE(resealed(whole) == whole);
    std::mt19937_64 random(1);
    int refused = 0;
    constexpr int kTrials = 3000;
    for (int trial = 0; trial < kTrials; ++trial) {
        std::string changed = whole;
        for (auto edits = 1 + random() % 3; edits > 0; --edits)
            changed[random() % changed.size()] = static_cast<char>(random());
        refused += is_refused(resealed(changed)) ? 1 : 0;
    }
    CHECK(refused > kTrials / 2);
    CHECK(refused < kTrials);
}

TEST_CASE("a checkpoint of a newer version, or too large to hold, says so") {
    std::string newer = file_bytes(ramp_rendering({5, 3}, 2));
    newer[8] = 4;
    CHECK_THROWS_WITH(read_bytes(newer), ContainsSubstring("version 4, newer"));

    std::istringstream file(file_bytes(ramp_rendering({500, 500}, 2)));
    CHECK_THROWS_WITH(read_checkpoint(file, "a.ckpt", 1'000'000), ContainsSubstring("needs 2 MB of memory"));

    Rendering boastful = ramp_rendering({5, 3}, 2);
    boastful.scene.subject.size = {40'000, 40'000};
    CHECK_THROWS_WITH(read_bytes(file_bytes(boastful)), ContainsSubstring("truncated"));
}

TEST_CASE("a damaged checkpoint is not accepted as an output") {
    const TempFolder folder;
    std::string bytes = file_bytes(ramp_rendering({5, 3}, 2));
    CHECK_NOTHROW(check_output(folder.write("a.ckpt", bytes)));
    bytes[bytes.size() - 9] ^= 1;
    CHECK_THROWS_AS(check_output(folder.write("a.ckpt", bytes)), InputError);
    CHECK(folder.read("a.ckpt") == bytes);
}

TEST_CASE("a continuation takes a stream that was not used before") {
    const std::vector<SampleStream> used{{1, 0}, {2, 0}, {1, 1}};
    CHECK(unused_stream(used, 1) == SampleStream{1, 2});
    CHECK(unused_stream(used, 3) == SampleStream{3, 0});
}
