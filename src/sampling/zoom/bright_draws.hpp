// Shares the weight of a bright draw with its neighbours, as soon as it is seen.
//
// One long orbit that dwells in the window can outweigh all other draws of a run, and leaves a cloud that takes many
// runs to fade. Around it, far more c are bright too, but mostly much less so, and they were as likely to be drawn. So
// the draw's area goes in equal parts to itself and to those of some fresh draws from a box around it that are bright.
// As in adaptive cluster sampling (Thompson, 1990), that is unbiased, because every bright c in the box would have been
// given the same box.
#pragma once

#include "sampling/zoom/metropolis.hpp"

namespace buddhabrot {

class BrightDraws {
public:
    // An orbit is bright if its target f, or that of one which lasts a little longer, would be `least_target` or more.
    // That must not depend on the draw itself.
    BrightDraws(const Domain& domain, Metropolis& metropolis, double least_target)
        : domain_(domain), metropolis_(metropolis), least_target_(least_target) {}

    bool is_bright(const Walker& orbit) const;
    // The bright `draw`, which was uniform in `cell`, and its bright neighbours. Their weights are left to the caller.
    std::vector<Walker> cluster_of(const Walker& draw, const Box& cell, Random& random);

private:
    std::vector<Walker> bright_among(int count, const Box& box, Complex start, Random& random);

    const Domain& domain_;
    Metropolis& metropolis_;
    double least_target_;
};

}  // namespace buddhabrot
