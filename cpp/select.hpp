// Choosing the best n of many scores.
#pragma once

#include "matrices.hpp"
#include "parallel.hpp"

namespace adacf {

struct Scored {
  float score;
  std::int32_t index;
  // Better comes first; of equal scores, the lower index.
  bool operator<(const Scored& other) const {
    return score > other.score || (score == other.score && index < other.index);
  }
};

// Keeps the best `most` of what it is offered. Offers pile up and are thinned now and then, so the
// bar rises, and nearly all of a long run cost one comparison. NaN is never kept.
class Best {
 public:
  explicit Best(Index most) : most_(most), kept_(2 * most + 64) {}

  void clear() {
    size_ = 0;
    bar_ = -std::numeric_limits<float>::infinity();
  }
  float bar() const { return bar_; }

  void offer(float score, std::int32_t index) {
    kept_[size_] = {score, index};
    size_ += score >= bar_;
    if (size_ == Index(kept_.size())) thin();
  }

  Span<Scored> unsorted() {
    thin();
    return {kept_.data(), size_};
  }

  Span<Scored> sorted() {
    thin();
    std::sort(kept_.data(), kept_.data() + size_);
    return {kept_.data(), size_};
  }

 private:
  void thin() {
    if (size_ <= most_) return;
    std::nth_element(kept_.data(), kept_.data() + most_, kept_.data() + size_);
    bar_ = kept_[size_ = most_].score;
  }

  const Index most_;
  std::vector<Scored> kept_;
  Index size_ = 0;
  float bar_ = -std::numeric_limits<float>::infinity();
};

// For each row of scores, the best columns that are not in that row of `seen`, or -1 where none is
// left. Of equal scores, the lower `place` wins, which must give each column its own.
inline void best_unseen(Dense<const float> scores, const Csr<float>& seen,
                        Span<const std::int32_t> places, Dense<std::int32_t> out, int threads) {
  require(scores.rows == seen.rows && scores.cols == seen.cols && places.size == seen.cols,
          "the scores, the seen items and the places differ in shape");
  const Indices place = checked_indices(places, seen.cols);
  Indices column(seen.cols);
  for (Index j = 0; j < seen.cols; ++j) column[place[j]] = j;
  parallel_slices(scores.rows, 16, threads, [&](auto, Index first, Index last) {
    Best best(out.cols);
    std::vector<char> is_seen(seen.cols);
    for (Index row = first; row < last; ++row) {
      const auto mark = [&](char value) {
        for (Index at = seen.offsets[row]; at < seen.offsets[row + 1]; ++at)
          is_seen[seen.indices[at]] = value;
      };
      mark(1);
      best.clear();
      for (Index j = 0; j < scores.cols; ++j)
        if (scores[row][j] >= best.bar() && !is_seen[j]) best.offer(scores[row][j], place[j]);
      mark(0);
      const auto chosen = best.sorted();
      for (Index n = 0; n < out.cols; ++n)
        out[row][n] = n < chosen.size ? column[chosen[n].index] : -1;
    }
  });
}

}  // namespace adacf
