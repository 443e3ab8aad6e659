// Each item's nearest items by the cosine of their descriptions.
#pragma once

#include "select.hpp"

namespace adacf {

// `rows` has a unit vector for each item, without negative entries, and `postings` some of the
// items of each term. Those give partial cosines, and the best of them are then worked out in full.
// Row n of the output is for the item `first + n`, and is padded with -1.
inline void content_neighbours(const Csr<float>& rows, const Csr<float>& postings, Index first,
                               Dense<std::int32_t> items, Dense<float> cosines, int threads) {
  require(postings.rows == rows.cols && postings.cols == rows.rows && first >= 0 &&
              first + items.rows == rows.rows,
          "the items and their postings differ in shape");
  const Index slice = 64 + rows.rows / 256;
  parallel_for(ceil_div(items.rows, slice), threads, [&](Index task, int) {
    std::vector<float> partial(rows.rows), own(rows.cols);
    Indices touched(rows.rows + 1);
    Best likely(2 * items.cols), best(items.cols);
    for (Index row = task * slice; row < std::min(items.rows, (task + 1) * slice); ++row) {
      const Index item = first + row;
      Index count = 0;
      for (Index at = rows.offsets[item]; at < rows.offsets[item + 1]; ++at) {
        const Index term = rows.indices[at];
        const float weight = own[term] = rows.values[at];
        for (Index n = postings.offsets[term], end = postings.offsets[term + 1]; n < end; ++n) {
          const std::int32_t other = touched[count] = postings.indices[n];
          count += partial[other] == 0;
          partial[other] += std::max(1e-20f, weight * postings.values[n]);
        }
      }
      // Many items may be alike. Each breaks ties its own way, so that none is everyone's
      // neighbour.
      const auto untied = [&](float score, std::uint32_t other) {
        return score * (1 + 1e-13f * ((other * 2654435761u + item * 40503u) * 2246822519u >> 2 &
                                      0x3fffffff));
      };
      likely.clear(), best.clear();
      for (Index n = 0; n < count; ++n) {
        if (touched[n] != item && partial[touched[n]] * 1.001f >= likely.bar())
          likely.offer(untied(partial[touched[n]], touched[n]), touched[n]);
        partial[touched[n]] = 0;
      }
      const auto chosen = likely.unsorted();
      for (Index n = 0; n < chosen.size; ++n) {
        const std::int32_t other = chosen[n].index;
        float cosine = 0;
        for (Index at = rows.offsets[other]; at < rows.offsets[other + 1]; ++at)
          cosine += rows.values[at] * own[rows.indices[at]];
        best.offer(untied(cosine, other), other);
      }
      const auto nearest = best.unsorted();
      for (Index n = 0; n < items.cols; ++n) {
        items[row][n] = n < nearest.size ? nearest[n].index : -1;
        cosines[row][n] = n < nearest.size ? nearest[n].score / untied(1, nearest[n].index) : 0;
      }
      for (Index at = rows.offsets[item]; at < rows.offsets[item + 1]; ++at)
        own[rows.indices[at]] = 0;
    }
  });
}

}  // namespace adacf
