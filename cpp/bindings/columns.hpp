// A Book that reads its rows from NumPy arrays, without copying them.
#pragma once

#include "binding.hpp"

namespace exdiv::bindings {

/// A column is a float, or an array with a double for each row. The tuples are built, and their
/// order is documented, in exdiv/_values/rows.py. The book must be destroyed with the GIL held.
Book book_from_columns(std::size_t size, const py::tuple& option, const py::tuple& market);

}  // namespace exdiv::bindings
