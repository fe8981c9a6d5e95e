#include "exdiv/random.hpp"

#include "binding.hpp"
#include "numerics/parallel.hpp"

namespace exdiv::bindings {
namespace {

// An array that `fill(values)` writes, without the GIL and open to Ctrl-C.
template <class Fill>
Doubles filled(std::size_t count, const Fill& fill) {
  return to_array(released(1, [&](const Execution& run) {
    std::vector<double> values(count);
    detail::parallel_for(1, 1, run, [&](std::size_t, std::size_t) { fill(values); });
    return values;
  }));
}

template <class Next>
Doubles stream(std::size_t count, Next next) {
  return filled(count, [&](std::vector<double>& values) {
    for (std::size_t i = 0; i < count; ++i) {
      if (i % 65536 == 0) detail::checkpoint();
      values[i] = next();
    }
  });
}

Lcg lcg_after(std::uint64_t seed, std::uint64_t skip) {
  Lcg lcg(seed);
  lcg.skip(skip);
  return lcg;
}

const Topic random_topic("random", [](py::module_& module) {
  module.attr("LCG_MODULUS") = Lcg::modulus;
  module.def("lcg_states", [](std::uint64_t seed, std::uint64_t skip, std::size_t count) {
    Lcg lcg = lcg_after(seed, skip);
    return stream(count, [&] { return static_cast<double>(lcg.next()); });
  });
  module.def("lcg_normals", [](std::uint64_t seed, std::uint64_t skip, std::size_t count) {
    MarsagliaBray normals(lcg_after(seed, skip));
    return stream(count, [&] { return normals.next(); });
  });
  module.def("philox_normals",
             [](std::uint64_t seed, std::uint64_t first, std::size_t paths, std::size_t steps) {
               return filled(paths * steps, [&](std::vector<double>& values) {
                 philox_normals(seed, first, paths, steps, values.data());
               });
             });
});

}  // namespace
}  // namespace exdiv::bindings
