#include "model/smile_detail.hpp"

#include <algorithm>
#include <array>

#include "model/smile.hpp"

namespace exdiv::detail {
namespace {

constexpr double least_mass = 1e-7;  // as the tightest tolerance
constexpr double least_width = 1e-9;
constexpr double largest_misfit = 25;  // σ a fifth of the cubic; a volatility of zero has no bound

class Search {
 public:
  explicit Search(const SmileRow& row) : row_(row), knots_(row.knots()) {}

  void examine(double low, double width, std::vector<SmileDetail>& found) const {
    const std::array<double, 4> samples{row_.at(low - width), row_.at(low), row_.at(low + width),
                                        row_.at(low + 2 * width)};
    SmileDetail cell{0, width, 0, std::max(samples[1], samples[2])};
    const auto misfit = [&](double x) {
      const double t = (x - low) / width, vol = row_.at(x);
      const double cubic = (t + 1) * (t - 2) * (samples[1] * (t - 1) - samples[2] * t) / 2 +
                           t * (t - 1) * (samples[3] * (t + 1) - samples[0] * (t - 2)) / 6;
      cell.vol = std::max(cell.vol, vol);
      return std::min(std::abs(cubic * cubic - vol * vol) / (vol * vol + 1e-12), largest_misfit);
    };
    // Simpson's rule on each piece of the table.
    double from = low, at_from = 0;
    for (auto knot = std::upper_bound(knots_.begin(), knots_.end(), low);; ++knot) {
      const bool last = knot == knots_.end() || *knot >= low + width;
      const double to = last ? low + width : *knot, at_to = last ? 0 : misfit(to);
      const double middle = (from + to) / 2;
      const double mass = (to - from) * (at_from + 4 * misfit(middle) + at_to) / 6;
      cell.mass += mass;
      cell.centre += mass * middle;
      if (last) break;
      from = to;
      at_from = at_to;
    }
    if (cell.mass < least_mass) return;
    cell.centre /= cell.mass;
    found.push_back(cell);
    if (width < least_width) return;
    examine(low, width / 2, found);
    examine(low + width / 2, width / 2, found);
  }

 private:
  const SmileRow& row_;
  const std::vector<double>& knots_;
};

}  // namespace

std::vector<SmileDetail> find_details(const SmileRow& row) {
  const double low = row.knots().front(), span = row.knots().back() - low;
  std::vector<SmileDetail> found;
  // The first cell holds the ends, where the table turns flat, and is wider than any step.
  if (span > 0) Search(row).examine(low - 0.7, span + 1.7, found);
  std::sort(found.begin(), found.end(),
            [](const SmileDetail& a, const SmileDetail& b) { return a.mass > b.mass; });
  return found;
}

}  // namespace exdiv::detail
