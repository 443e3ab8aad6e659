// NumPy's float16, by integer steps, which every SIMD path has. What is too small for its normal
// numbers becomes 0, and what is too large its largest.
#pragma once

#include "matrices.hpp"

namespace adacf {

using Half = std::uint16_t;
constexpr std::int32_t exponent_gap = (127 - 15) << 23, mantissa_gap = 13;

inline Half to_half(float value) {
  std::int32_t bits;
  std::memcpy(&bits, &value, sizeof bits);
  const std::int32_t size = ((bits & 0x7fffffff) - exponent_gap + 0x1000) >> mantissa_gap;
  return (bits >> 16 & 0x8000) | (size < 0x400 ? 0 : size > 0x7bff ? 0x7bff : size);
}

inline float from_half(Half half) {
  const std::uint32_t size = half & 0x7fff, sign = std::uint32_t(half & 0x8000) << 16;
  const std::uint32_t bits = sign | (size < 0x400 ? 0 : (size << mantissa_gap) + exponent_gap);
  float value;
  std::memcpy(&value, &bits, sizeof value);
  return value;
}

// Some rows of a table.
inline void halve_rows(Dense<const float> table, const Indices& rows, Dense<Half> out) {
  with_simd(active_path, [&](auto) ADACF_INLINED {
    for (Index n = 0; n < out.rows; ++n) {
      const float* from = table[rows[n]];
      Half* to = out[n];
      for (Index j = 0, cols = out.cols; j < cols; ++j) to[j] = to_half(from[j]);
    }
  });
}

}  // namespace adacf
