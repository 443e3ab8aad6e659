// Arrays and sparse matrices by name. A kernel asks for those it needs, with the shapes it expects.
#pragma once

#include <map>
#include <string>
#include <variant>

#include "matrices.hpp"

namespace adacf {

constexpr Index any_size = -1;

class Tables {
 public:
  using Table = std::variant<const Csr<float>*, Dense<const float>, Span<const float>,
                             Span<const std::int32_t>>;

  void add(const std::string& name, Table table) { tables_.emplace(name, table); }

  const Csr<float>& sparse(const char* name, Index rows, Index cols) const {
    const Csr<float>& table = *find<const Csr<float>*>(name);
    check(name, table.rows, rows), check(name, table.cols, cols);
    return table;
  }

  Dense<const float> dense(const char* name, Index rows, Index cols) const {
    const auto table = find<Dense<const float>>(name);
    check(name, table.rows, rows), check(name, table.cols, cols);
    return table;
  }

  Span<const float> floats(const char* name, Index size) const { return vector<float>(name, size); }

  Span<const std::int32_t> integers(const char* name, Index size) const {
    return vector<std::int32_t>(name, size);
  }

 private:
  template <class T>
  Span<const T> vector(const char* name, Index size) const {
    const auto table = find<Span<const T>>(name);
    check(name, table.size, size);
    return table;
  }

  template <class Kind>
  Kind find(const char* name) const {
    const auto found = tables_.find(name);
    if (found == tables_.end() || !std::holds_alternative<Kind>(found->second))
      refuse(name, "is missing, or of the wrong kind");
    return std::get<Kind>(found->second);
  }

  static void check(const char* name, Index size, Index expected) {
    if (expected != any_size && size != expected) refuse(name, "does not match the others in size");
  }

  [[noreturn]] static void refuse(const char* name, const char* fault) {
    throw std::invalid_argument(std::string("the table ") + name + " " + fault);
  }

  std::map<std::string, Table, std::less<>> tables_;
};

}  // namespace adacf
