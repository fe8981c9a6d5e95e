// Rows on a smile that differ only in the strike, and so can share a solve.
#pragma once

#include <cstdint>
#include <mutex>
#include <vector>

#include "model/problem.hpp"

namespace exdiv::detail {

/// Both problems must be on smiles.
bool are_siblings(const Problem& one, const Problem& other);

/// Collects rows from all threads, and sorts them into runs.
class SiblingSorter {
 public:
  void add(std::size_t row, const Problem& problem);

  /// Rows that are very likely siblings, by rising strike, and few enough to be solved at once.
  std::vector<std::vector<std::size_t>> runs();

 private:
  struct Entry {
    std::uint64_t terms;  // a hash of all but the strike
    double strike;
    std::size_t row;
  };

  std::mutex mutex_;
  std::vector<Entry> entries_;
};

}  // namespace exdiv::detail
