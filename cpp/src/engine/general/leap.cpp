#include "engine/general/leap.hpp"

#include <cmath>

namespace exdiv::detail::general {
namespace {

// The Chebyshev polynomials at one point, one after another.
class Chebyshev {
 public:
  explicit Chebyshev(double w) : w_(w), before_(w) {}

  double next() {
    const double value = now_;
    now_ = 2 * w_ * value - before_;
    before_ = value;
    return value;
  }

 private:
  double w_, before_, now_ = 1;
};

// Interpolates at the extrema, so that a steady solution (W = 1) is kept exactly. At W = −1 the
// function is zero.
std::vector<double> expansion(int terms, double gamma) {
  constexpr double pi = 3.141592653589793;
  std::vector<double> coefficients(terms + 1);
  for (int j = 0; j < terms; ++j) {
    const double w = std::cos(pi * j / terms);
    const double value = std::exp((w - 1) / (gamma * (w + 1))) * (j == 0 ? 1 : 2) / terms;
    Chebyshev polynomials(w);
    for (double& coefficient : coefficients) coefficient += value * polynomials.next();
  }
  coefficients.front() /= 2;
  coefficients.back() /= 2;
  return coefficients;
}

// An edge's two parts are eigenvectors of X. This gives (1 + γ X)⁻¹ of each term at the edge.
class EdgeTerms {
 public:
  EdgeTerms(const EdgeLaw& law, double step)
      : steady_(law.steady),
        growing_(law.growing / (1 - law.rate * step)),
        polynomials_((1 + law.rate * step) / (1 - law.rate * step)) {}

  double next() { return steady_ + growing_ * polynomials_.next(); }

 private:
  double steady_, growing_;
  Chebyshev polynomials_;
};

// (mass − step × stiffness)⁻¹ × mass, factorised once.
class Resolvent {
 public:
  Resolvent(const Stencil& stencil, double step) : rows_(stencil.mass.size()) {
    for (std::size_t i = 1; i + 1 < rows_.size(); ++i) {
      const Row mass = stencil.mass[i], row = stencil.implicit(i, step);
      const double inverse = 1 / (row.centre - row.below * rows_[i - 1].above);
      rows_[i] = {{mass.below * inverse, mass.centre * inverse, mass.above * inverse},
                  row.below * inverse,
                  row.above * inverse};
    }
  }

  // The first and last of `out` are given.
  void apply(const std::vector<double>& in, std::vector<double>& out) const {
    double carried = out.front();
    for (std::size_t i = 1; i + 1 < rows_.size(); ++i) {
      out[i] = carried = rows_[i].mass.times(&in[i]) - rows_[i].below * carried;
    }
    carried = out.back();
    for (std::size_t i = rows_.size() - 2; i > 0; --i) {
      out[i] = carried = out[i] - rows_[i].above * carried;
    }
  }

 private:
  struct Factors {
    Row mass;
    double below = 0, above = 0;
  };

  std::vector<Factors> rows_;
};

}  // namespace

void leap(const Stencil& stencil, double duration, int terms, const EdgeLaw& lower,
          const EdgeLaw& upper, std::vector<double>& values) {
  const double gamma = std::sqrt(2.0) / terms;
  const std::vector<double> coefficients = expansion(terms, gamma);
  const Resolvent resolvent(stencil, gamma * duration);
  EdgeTerms low(lower, gamma * duration), high(upper, gamma * duration);

  std::vector<double> term = values, before(values.size()), resolved(values.size());
  for (double& value : values) value *= coefficients[0];
  for (int k = 1; k <= terms; ++k) {
    resolved.front() = low.next();
    resolved.back() = high.next();
    resolvent.apply(term, resolved);
    const double twice = k == 1 ? 1 : 2, coefficient = coefficients[k];
    for (std::size_t i = 0; i < values.size(); ++i) {
      before[i] = twice * (2 * resolved[i] - term[i]) - before[i];
      values[i] += coefficient * before[i];
    }
    term.swap(before);
  }
}

}  // namespace exdiv::detail::general
