// The denoiser of one layer: a Laplacian pyramid (Burt and Adelson, 1983) of the density and of its error image, which
// is rebuilt from coarse to fine. At each level, with w the density's detail and v the error's:
//
// 1. Where |v| is far above that of its surroundings, one half of the samples has a speck. The excess leaves w and v.
// 2. The noise N is the local mean of v². The signal S is the local mean of w² − v², plus the squared gradient of the
//    coarser result, which shows an edge before its own detail does. The detail is scaled by Wiener's S / (S + N).
// 3. The result stays between the coarser result and the raw level, so nothing rings.
// 4. Two steps of edge-stopping diffusion (Perona and Malik, 1990) remove what grain came through with the edges.
//
// Last, the light that was lost or gained at the coarsest level's scale is put back, in proportion to the result. Where
// the error is 0, every step leaves the picture alone.
#pragma once

#include "tone/scratch.hpp"

namespace buddhabrot {

// Values must be under about 10⁷. Both images are spoilt, and the result is in `scratch` too.
Image denoised(Image density, Image error, int levels, Scratch& scratch);

}  // namespace buddhabrot
