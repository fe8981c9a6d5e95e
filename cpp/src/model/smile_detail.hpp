// Where a row of a local volatility has detail that a grid or a time step could pass over.
//
// A price feels a volatility through the time that the share spends at each level, which goes as
// 1 / σ². So a method that knows σ only from samples w apart, and takes it for the cubic s through
// them, misjudges a cell of that width by the mass ∫ |s² / σ² − 1| d ln S. The cells are halved
// until nothing is left to miss. A narrow dip keeps its mass all the way down to its own width,
// while a smooth stretch loses all but a sixteenth at each halving.
#pragma once

#include <vector>

namespace exdiv::detail {

class SmileRow;

/// A cell, in the logarithm of the share price. If a method misses it, an option at the money there
/// is off by about a quarter of `mass`, as a share of the spot.
struct SmileDetail {
  double centre;  ///< of its mass
  double width, mass;
  double vol;  ///< the highest in it
};

/// Cells of every width, the heaviest first.
std::vector<SmileDetail> find_details(const SmileRow& row);

}  // namespace exdiv::detail
