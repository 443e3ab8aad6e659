// Sorting and selecting integers without a branch on any comparison. The standard library's spend
// most of their time on mispredicting those.
#pragma once

#include "simd.hpp"

namespace adacf {

// Moves what is below a likely median before it, and the rest after. Returns where that then is.
template <class T>
T* partition_at_median(T* first, T* last) {
  T *pivot = last - 1, *a = first + (last - first) / 4, *b = first + (last - first) / 2;
  if (*b < *a) std::swap(a, b);
  std::swap(*pivot, *pivot < *a ? *a : *b < *pivot ? *b : *pivot);
  const T bar = *pivot;
  for (T* at = first; at < pivot; ++at) {
    const T value = *at;
    *at = *first, *first = value;
    first += value < bar;
  }
  std::swap(*first, *pivot);
  return first;
}

constexpr int most_partitions = 40;  // more would mean an order that defeats the medians

// As std::nth_element.
template <class T>
void select_nth(T* first, T* nth, T* last) {
  for (int round = 0; last - first > 1; ++round) {
    if (round == most_partitions) return std::nth_element(first, nth, last);
    T* const pivot = partition_at_median(first, last);
    if (pivot == nth) return;
    nth < pivot ? last = pivot : first = pivot + 1;
  }
}

// Each value goes to the place that its count of lower ones gives.
template <class T, Index Most>
void sort_few(T* first, Index size) {
  T given[Most];
  for (Index n = 0; n < Most; ++n) given[n] = n < size ? first[n] : std::numeric_limits<T>::max();
  unsigned char taken[Most] = {};  // by equal values
  for (Index n = 0; n < size; ++n) {
    T lower = 0;
#pragma GCC unroll 1
    for (const T other : given) lower += other < given[n];
    first[lower + taken[lower]++] = given[n];
  }
}

template <class T>
void sort_ascending(T* first, T* last) {
  constexpr Index few = 32;
  std::pair<T*, T*> waiting[most_partitions];
  for (int count = 0;;) {
    if (last - first > few && count < most_partitions) {
      T* const pivot = partition_at_median(first, last);
      waiting[count++] = {pivot + 1, last}, last = pivot;
      continue;
    }
    last - first > few ? std::sort(first, last) : sort_few<T, few>(first, last - first);
    if (count-- == 0) return;
    first = waiting[count].first, last = waiting[count].second;
  }
}

}  // namespace adacf
