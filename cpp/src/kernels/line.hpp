// Kernels for one option on a uniform line of nodes, between two events.
//
// With τ the time to the later event, F the forward to it in units of the strike, and
// x = ln F for a put or −ln F for a call, v = e^{rτ} V / √F solves
//
//     ∂v/∂τ = ½σ² (∂²v/∂x² − v/4),      v ≥ g = e^{aτ} e^{−x/2} − e^{bτ} e^{x/2},
//
// where (a, b) is (rate, yield) for a put and (yield, rate) for a call. So calls and puts are one
// problem, with exercise on the left. A value that is linear in the share price is a sum of
// e^{±x/2} and does not change; the kernels keep that exactly, and assume it beyond the line.
#pragma once

#include "numerics/dispatch.hpp"

namespace exdiv::kernels {

/// Nodes are at origin + i × step. `count` is a multiple of 8, and at least 16.
struct Line {
  int count;
  double origin, step;
  double cosh_half_step;
  double* values;  ///< v, with `line_margin` doubles to spare on either side
  double* down;    ///< e^{−x/2}
  double* up;      ///< e^{x/2}
};

constexpr int line_margin = 8;

/// Fills `down`, `up` and `cosh_half_step`.
EXDIV_DECLARE_KERNEL(void fill_roots(Line& line))

/// How the values on one line follow from those on the line after the event.
struct Jump {
  bool call;
  double retained, cash;  ///< the share price S becomes retained × S − cash
  double growth;          ///< of the forward over the later interval
  double discount;        ///< over the later interval
  /// e^{rτ} V is continued linearly in F beyond the later line, with these slopes.
  double slope_below, slope_above;
};

/// Six-point interpolation. It writes in the later line's margins.
EXDIV_DECLARE_KERNEL(void resample(const Line& later, const Jump& jump, const Line& line))

/// The least of (v − g) / (∂g/∂τ) over the nodes from `first` on at which the obstacle rises.
EXDIV_DECLARE_KERNEL(double time_to_contact(const Line& line, int first, double a, double b))

/// Advances the nodes from `first` to before `end`, multiples of 8, by σ²τ = `variance` with no
/// exercise, as a Gaussian sum over `reach` nodes each way. That is exact to 3e-9 of a kink if the
/// deviation is at least one step. `scratch` holds count + 3 × reach + 16 doubles.
EXDIV_DECLARE_KERNEL(void convolve(const Line& line, double variance, int reach, int first, int end,
                                   double* scratch))

enum class Obstacle {
  none,
  left,     ///< exercise is best on the left of a boundary
  between,  ///< exercise is best between two boundaries
};

struct March {
  double variance_rate;  ///< σ²
  double a, b;           ///< the obstacle's growth rates
  double from, to;       ///< τ
  int steps;
  Obstacle obstacle;
};

/// Where the value leaves the obstacle.
struct Contact {
  int node = -1;     ///< the held node beside the boundary; −1 if there is no boundary
  double gap = 0;    ///< from it to the boundary, in steps, from 0 to 1
  double ghost = 0;  ///< v − g at the exercised node beside it, were the held solution continued
};

struct Contacts {
  Contact left, right;  ///< the ends of the exercise region
};

constexpr int march_arrays = 9;

/// Advances the line in time steps, with exercise. `scratch` holds march_arrays × count doubles.
/// Calls `poll` every 64 steps.
EXDIV_DECLARE_KERNEL(Contacts march(const Line& line, const March& plan, double* scratch,
                                    void (*poll)()))

}  // namespace exdiv::kernels
