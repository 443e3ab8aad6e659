// The arguments for features of a history's order and repeats.
#pragma once

#include "transitions.hpp"

namespace adacf {

struct Sequences {
  const Csr<float>* transitions;  // its values are not used; null without order
  Dense<const float> counts;      // for each of its entries: one of each `transition_kinds`
  Dense<const float> scales;      // by item: what turns those into probabilities
  const Csr<float>* corpus;       // the training events, as those below
  // By item: some of its places among those. A value is 32 times the number of that user's events
  // after the place, plus the number before it, each up to 31.
  const Csr<float>* occurrences;
  // By history: its events, newest first, with the number of later baskets as the values.
  const Csr<float>* events;
  Span<const float> elapsed;    // for each event: the time until the newest, in typical gaps
  Span<const float> strengths;  // and its rating or count
};

inline void check(const Sequences& in, const FeatureLayout& layout, Index users, Index items) {
  if (layout.ordered || layout.repeats)
    require(in.events && in.events->rows == users && in.events->cols == items &&
                in.elapsed.size == Index(in.events->values.size()) &&
                in.strengths.size == in.elapsed.size,
            "an argument does not match the events");
  if (layout.ordered)
    require(in.transitions && in.transitions->rows == items && in.transitions->cols == items &&
                in.counts.rows == Index(in.transitions->values.size()) && in.scales.rows == items &&
                in.counts.cols == transition_kinds && in.scales.cols == transition_kinds,
            "an argument does not match the transitions");
  if (layout.ordered)
    require(in.corpus && in.corpus->cols == items && in.occurrences &&
                in.occurrences->rows == items &&
                in.occurrences->cols == Index(in.corpus->values.size()),
            "an argument does not match the training events");
}

// log(1 + x) for x >= 0, within 0.005. Unlike the library's, it is inlined into vector code.
inline float quick_log1p(float x) {
  std::int32_t bits;
  float y = 1 + x;
  std::memcpy(&bits, &y, sizeof y);
  const float fraction = (bits & 0x7fffff) * 0x1p-23f;
  return 0.693147f * ((bits >> 23) - 127 + fraction + 0.3466f * fraction * (1 - fraction));
}

}  // namespace adacf
