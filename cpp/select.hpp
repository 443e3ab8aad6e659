// Choosing the best n of many scores.
#pragma once

#include "matrices.hpp"
#include "parallel.hpp"
#include "sorting.hpp"

namespace adacf {

struct Scored {
  float score;
  std::int32_t index;

  // One integer that is lower for a better score; and of equal scores, for a lower index.
  std::int64_t key() const {
    std::int32_t bits;
    const float negated = 0.0f - score;  // which is never -0
    std::memcpy(&bits, &negated, sizeof bits);
    return flipped(bits) * (std::int64_t{1} << 32) + std::uint32_t(index);
  }

  static Scored of(std::int64_t key) {
    const std::int32_t bits = flipped(key >> 32);
    float negated;
    std::memcpy(&negated, &bits, sizeof bits);
    return {0.0f - negated, std::int32_t(key)};
  }

 private:
  // Negative floats sort the other way round than their bits do.
  static std::int32_t flipped(std::int32_t bits) { return bits ^ (bits >> 31 & 0x7fffffff); }
};

// Keeps the best `most` of what it is offered. Offers pile up and are thinned now and then, so the
// bar rises, and nearly all of a long run cost one comparison. NaN is never kept.
class Best {
 public:
  explicit Best(Index most) : most_(most), keys_(2 * most + 64), kept_(most) {}

  void clear() {
    size_ = 0;
    bar_ = -std::numeric_limits<float>::infinity();
  }
  float bar() const { return bar_; }

  void offer(float score, std::int32_t index) {
    keys_[size_] = Scored{score, index}.key();
    size_ += score >= bar_;
    if (size_ == Index(keys_.size())) thin();
  }

  // Offers each of the items, at score_of(item). It is quicker than a loop, for a long run.
  template <class Score>
  void offer_all(Span<const std::int32_t> items, const Score& score_of) {
    std::int64_t* const keys = keys_.data();
    for (Index first = 0; first < items.size; thin_if_full()) {
      const Index last = std::min<Index>(items.size, first + keys_.size() - size_);
      const float bar = bar_;
      Index size = size_;
      for (; first < last; ++first) {
        const Scored offered{score_of(items[first]), items[first]};
        keys[size] = offered.key();
        size += offered.score >= bar;
      }
      size_ = size;
    }
  }

  Span<Scored> unsorted() {
    thin();
    std::transform(keys_.data(), keys_.data() + size_, kept_.data(), Scored::of);
    return {kept_.data(), size_};
  }

  Span<Scored> sorted() {
    thin();
    if (!std::is_sorted(keys_.data(), keys_.data() + size_))
      sort_ascending(keys_.data(), keys_.data() + size_);
    return unsorted();
  }

 private:
  void thin_if_full() {
    if (size_ > 2 * most_) thin();
  }

  void thin() {
    if (size_ <= most_) return;
    select_nth(keys_.data(), keys_.data() + most_, keys_.data() + size_);
    bar_ = Scored::of(keys_[size_ = most_]).score;
  }

  const Index most_;
  std::vector<std::int64_t> keys_;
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
