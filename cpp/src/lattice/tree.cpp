#include "lattice/tree.hpp"

#include <stdexcept>
#include <string>

#include "model/checks.hpp"

namespace exdiv::detail::lattice {
namespace {

constexpr double most_nodes = 1e7;       // on one level
constexpr double widest_exponent = 400;  // with money up to 1e100, a double holds e⁴⁰⁰ times it
constexpr double ruin = 1e-9;            // a share this far below the spot is as good as zero

void require_probabilities(const Tree& tree, const std::string& remedy) {
  for (const double probability : tree.probabilities) {
    if (probability >= 0 && probability <= 1) continue;
    throw std::invalid_argument("a probability of the tree is " + text(probability) +
                                ", outside [0, 1]; " + remedy + ", or use Auto");
  }
}

std::string steps_above(double count) { return "raise steps above " + text(std::floor(count)); }

// The mean move in nodes, with the share as numeraire if `tilt` is the ratio between nodes.
double mean_move(const Tree& tree, double tilt) {
  const auto& [low, middle, high] = tree.probabilities;
  return tilt * (middle + 2 * tilt * high) / (low + tilt * (middle + tilt * high));
}

// The node, not a whole one, to which a dividend takes node `node`.
double node_after(const Problem& problem, const Tree& tree, const Event& event, double node) {
  const double base = level_of(tree, event) * tree.log_down;
  const double share = problem.spot * std::exp(base + node * tree.log_ratio);
  const double fraction = std::max(event.ex_dividend(share) / problem.spot, ruin);
  return (std::log(fraction) - base) / tree.log_ratio;
}

Band checked_band(const Tree& tree, int level, double low, double high) {
  if (high - low > most_nodes) {
    throw std::invalid_argument("the dividends span more than " + text(most_nodes) +
                                " nodes at so low a volatility; use Auto");
  }
  const double top = level * tree.log_down + high * tree.log_ratio;
  if (std::max(top, (high - low) * tree.log_ratio) > widest_exponent) {
    throw std::invalid_argument("the tree's share prices overflow at this volatility; use Auto");
  }
  return {static_cast<int>(std::floor(low)), static_cast<int>(std::ceil(high))};
}

}  // namespace

Tree binomial_tree(const Problem& problem, int steps, double log_up, double log_down) {
  const double dt = problem.expiry / steps, growth = std::log(problem.growth(0, dt));
  const double up = std::expm1(growth - log_down) / std::expm1(log_up - log_down);
  const Tree tree{steps, 2, dt, log_down, log_up - log_down, {1 - up, up, 0}};
  const bool given = std::isnan(problem.vol.highest());
  require_probabilities(
      tree, given ? "down and up must lie either side of a step's growth, " + text(std::exp(growth))
                  : steps_above(steps * std::pow(growth / log_up, 2)));
  return tree;
}

Tree trinomial_tree(const Problem& problem, int steps, double level_vol) {
  const double dt = problem.expiry / steps, vol = problem.vol.highest();
  const double cell = level_vol * std::sqrt(3 * dt);
  const double drift = problem.rate.after(0) - problem.yield.after(0) - 0.5 * vol * vol;
  const double side = std::pow(vol / level_vol, 2) / 6, lean = 0.5 * drift * dt / cell;
  const Tree tree{steps, 3, dt, -cell, cell, {side - lean, 1 - 2 * side, side + lean}};
  require_probabilities(tree, steps_above(steps * std::pow(lean / side, 2)));
  return tree;
}

// By Hoeffding's inequality, n moves of range b stray 4.3 b√n from their mean with probability
// 1e-16.
std::vector<Band> bands_of(const Problem& problem, const Tree& tree) {
  const double range = tree.branches - 1, stray = 4.3;
  const double low_mean = mean_move(tree, 1), high_mean = mean_move(tree, std::exp(tree.log_ratio));
  const bool moves_values = interpolates(problem);
  std::vector<Band> bands;
  bands.reserve(tree.steps + 1);
  auto event = problem.events.begin();
  double anchor = -1;  // the lowest node on the level of the last dividend
  int anchor_level = 0;
  for (int level = 0; level <= tree.steps; ++level) {
    const double since = level - anchor_level;
    double low = anchor + std::max(0.0, low_mean * since - stray * range * std::sqrt(since));
    const double high =
        1 + std::min(range * level, high_mean * level + stray * range * std::sqrt(level));
    for (; event != problem.events.end() && level_of(tree, *event) == level; ++event) {
      if (!moves_values || !event->pays()) continue;
      anchor = low = std::min(low, node_after(problem, tree, *event, low) - 2);
      anchor_level = level;
    }
    bands.push_back(checked_band(tree, level, low, high));
  }
  return bands;
}

}  // namespace exdiv::detail::lattice
