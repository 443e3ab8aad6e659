// Every kernel. Each must be inlined whole into the wrapper of its instruction set (see simd.hpp).
// GCC's `flatten` does that, but Clang's reaches only one call deep, so there all are marked.
#pragma once

// What the kernels include of the standard library comes first, and so stays unmarked.
#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <string>
#include <utility>

#include "parallel.hpp"

#ifdef __clang__
#pragma clang attribute push(__attribute__((always_inline)), apply_to = function)
#endif

#include "content_neighbours.hpp"
#include "dense_product.hpp"
#include "gibbs.hpp"
#include "item_neighbours.hpp"
#include "moments.hpp"
#include "pair_dots.hpp"
#include "panels.hpp"
#include "predict_printed.hpp"
#include "predict_released.hpp"
#include "product.hpp"
#include "reranker.hpp"
#include "reranker_gradient.hpp"
#include "sgd.hpp"

#ifdef __clang__
#pragma clang attribute pop
#endif
