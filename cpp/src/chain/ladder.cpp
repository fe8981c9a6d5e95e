#include "chain/ladder.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>

namespace exdiv::detail {
namespace {

using Ladder = std::vector<Rung>;
using Places = std::vector<int>;

constexpr int search_reach = 3;  // strikes either side of a fault that join the search

int count(const Ladder& ladder) { return static_cast<int>(ladder.size()); }
double slope(const Rung& from, const Rung& to) { return (to.high - from.high) / (to.x - from.x); }

// At every rung, the curve through the asks at `corners`: flat before them, and steepest after.
std::vector<double> curve_through(const Ladder& ladder, const Places& corners, double steepest) {
  std::vector<double> curve(ladder.size(), ladder[corners.front()].high);
  for (std::size_t c = 0; c < corners.size(); ++c) {
    const Rung& from = ladder[corners[c]];
    const bool is_last = c + 1 == corners.size();
    const double rise = is_last ? steepest : slope(from, ladder[corners[c + 1]]);
    for (int i = corners[c]; i < (is_last ? count(ladder) : corners[c + 1]); ++i) {
      curve[i] = from.high + rise * (ladder[i].x - from.x);
    }
  }
  return curve;
}

// The corners of the highest convex curve under the kept asks whose slope is from 0 to `steepest`.
Places hull(const Ladder& ladder, const std::vector<char>& kept, double steepest) {
  Places corners;
  for (int i = 0; i < count(ladder); ++i) {
    if (!kept[i]) continue;
    while (!corners.empty()) {
      const Rung& last = ladder[corners.back()];
      const double before = corners.size() > 1 ? slope(ladder[corners.end()[-2]], last) : 0;
      if (slope(last, ladder[i]) > before) break;
      corners.pop_back();
    }
    if (corners.empty() || slope(ladder[corners.back()], ladder[i]) < steepest) {
      corners.push_back(i);
    }
  }
  return corners;
}

// Chooses between sets of one size: a quote that fits a smooth curve ill counts a little less. With
// D the third divided differences, D'D mid over its standard error is the usual test for a single
// outlier. Dearness settles what is left.
void discount_odd_quotes(Ladder& ladder) {
  const int size = count(ladder), order = std::clamp(size - 2, 0, 3);
  std::vector<double> pull(size), norm(size), score(size);
  for (int first = 0; first + order < size; ++first) {
    std::array<double, 4> row{};
    double difference = 0, variance = 0;
    for (int j = 0; j <= order; ++j) {
      const Rung& rung = ladder[first + j];
      row[j] = 1;
      for (int other = 0; other <= order; ++other) {
        if (other != j) row[j] /= rung.x - ladder[first + other].x;
      }
      difference += row[j] * (rung.low + rung.high) / 2;
      variance += std::pow(row[j] * std::max(rung.high - rung.low, 1e-9 * rung.high), 2);
    }
    for (int j = 0; j <= order; ++j) {
      pull[first + j] += row[j] * difference / variance;
      norm[first + j] += row[j] * row[j] / variance;
    }
  }
  double oddest = 1e-300, dearest = 0;
  for (int i = 0; i < size; ++i) {
    score[i] = std::abs(pull[i]) / std::sqrt(norm[i]);
    oddest = std::max(oddest, score[i]);
    dearest = std::max(dearest, ladder[i].high);
  }
  for (int i = 0; i < size; ++i) {
    Rung& rung = ladder[i];
    const double oddness = 0.999 * score[i] / oddest + 0.001 * (rung.low + rung.high) / 2 / dearest;
    rung.weight *= 1 - oddness / (2 * size);  // All the discounts together are under one quote.
  }
}

// One way to reach an ask: the slope of its last chord, the weight met so far, and the place of the
// ask before, which is −1 for the flat start.
struct Arrival {
  double slope, weight;
  int from;
};

// The best way on which the curve can go on at that slope, and stay convex.
Arrival best_up_to(const std::vector<Arrival>& arrivals, double onward) {
  Arrival best = arrivals.front();
  for (const Arrival& arrival : arrivals) {
    if (arrival.slope <= onward && arrival.weight >= best.weight) best = arrival;
  }
  return best;
}

// The weight of the quotes after `from`, up to `last`, that a line from its ask runs through.
double weight_met(const Ladder& ladder, int from, int last, double rise) {
  double weight = 0;
  for (int i = from + 1; i <= last; ++i) {
    const Rung& rung = ladder[i];
    const double to_bid = (rung.low - ladder[from].high) / (rung.x - ladder[from].x);
    if (to_bid <= rise && rise <= slope(ladder[from], rung)) weight += rung.weight;
  }
  return weight;
}

// The highest curve of the best set has its corners at asks. So it is the path through the asks,
// with rising slopes, that meets the most weight, and dynamic programming finds it in cubic time.
Places best_path(const Ladder& ladder, double steepest) {
  const int size = count(ladder);
  std::vector<std::vector<Arrival>> arrivals(size, {{0, 0, -1}});
  double most = -1;
  int end = 0;
  for (int j = 0; j < size; ++j) {
    for (int i = 0; i <= j; ++i) {
      const bool meets = ladder[i].low <= ladder[j].high && ladder[j].high <= ladder[i].high;
      if (meets) arrivals[j].front().weight += ladder[i].weight;
    }
    for (int k = j + 1; k < size; ++k) {
      const double rise = slope(ladder[j], ladder[k]);
      if (rise < 0 || rise > steepest) continue;
      const double weight = best_up_to(arrivals[j], rise).weight + weight_met(ladder, j, k, rise);
      arrivals[k].push_back({rise, weight, j});
    }
    const double total =
        best_up_to(arrivals[j], steepest).weight + weight_met(ladder, j, size - 1, steepest);
    if (total > most) {
      most = total;
      end = j;
    }
  }
  Places corners;
  for (Arrival step{steepest, 0, end}; step.from >= 0;) {
    corners.insert(corners.begin(), step.from);
    step = best_up_to(arrivals[step.from], step.slope);
  }
  return corners;
}

// Searches among the quotes near a fault, and keeps those that the best curve through them meets.
void keep_the_most(const Ladder& ladder, const std::vector<char>& searched, double steepest,
                   std::vector<char>& kept) {
  Ladder some;
  for (int i = 0; i < count(ladder); ++i) {
    if (searched[i]) some.push_back(ladder[i]);
  }
  const std::vector<double> curve = curve_through(some, best_path(some, steepest), steepest);
  const double rounding = 1e-12 * std::max(std::abs(some.front().x), std::abs(some.back().x));
  for (int i = 0, j = 0; i < count(ladder); ++i) {
    if (!searched[i]) continue;
    kept[i] = some[j].low <= curve[j] + rounding && curve[j] <= some[j].high + rounding ? 1 : 0;
    ++j;
  }
}

// Adds the quotes near a place to the search, and says whether any was new to it.
bool widen(std::vector<char>& searched, int place) {
  const auto first = searched.begin() + std::max(place - search_reach, 0);
  const auto end =
      searched.begin() + std::min(place + search_reach + 1, static_cast<int>(searched.size()));
  const bool is_wider = std::find(first, end, 0) != end;
  std::fill(first, end, 1);
  return is_wider;
}

}  // namespace

// The search starts around each fault, and widens until its answer suits the other quotes too.
std::vector<Verdict> judge_ladder(Ladder ladder, double steepest) {
  std::vector<char> kept(ladder.size(), 1), searched(ladder.size(), 0);
  std::vector<double> curve;
  for (int round = 0; !ladder.empty(); ++round) {
    const Places corners = hull(ladder, kept, steepest);
    curve = curve_through(ladder, corners, steepest);
    bool is_wider = false;
    for (int i = 0; i < count(ladder); ++i) {
      if (!kept[i] || ladder[i].low <= curve[i]) continue;
      // The fault is this bid's, or that of the asks on which the curve rests either side of it.
      const auto after = std::lower_bound(corners.begin(), corners.end(), i);
      for (const int party : {i, after == corners.begin() ? *after : after[-1],
                              after == corners.end() ? after[-1] : *after}) {
        is_wider = widen(searched, party) || is_wider;
      }
    }
    if (!is_wider) break;
    if (round == 0) discount_odd_quotes(ladder);
    keep_the_most(ladder, searched, steepest, kept);
  }
  std::vector<Verdict> verdicts(ladder.size(), Verdict::sound);
  for (int i = 0; i < count(ladder); ++i) {
    if (!kept[i]) verdicts[i] = ladder[i].low > curve[i] ? Verdict::too_dear : Verdict::too_cheap;
  }
  return verdicts;
}

}  // namespace exdiv::detail
