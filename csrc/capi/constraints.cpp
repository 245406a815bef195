// The sparse constraint matrix and its nullspace.
#include <algorithm>

#include "capi/boundary.hpp"
#include "capi/system.hpp"
#include "constraints/banded.hpp"

struct dissipa_constraints {
  dissipa::capi::Kind<0xD155A003> kind;
  dissipa::Constraints content;
};

struct dissipa_nullspace {
  dissipa::capi::Kind<0xD155A004> kind;
  dissipa::Nullspace basis;
};

namespace dissipa::capi {
namespace {

Banded banded_of(const dissipa_system* system, double horizon) {
  return checked(Banded::of(required(system, "system").network, horizon));
}

template <class Value>
void require_room_for(const std::vector<Value>& source, const Value* target, std::int64_t length,
                      const char* argument) {
  require_room(target, length, static_cast<Index>(source.size()), argument);
}

dissipa_status basis_product(const dissipa_nullspace* nullspace, bool transposed, const double* x,
                             std::int64_t x_length, double* y, std::int64_t y_length) {
  return guarded([&] {
    const Nullspace& basis = required(nullspace, "nullspace").basis;
    const Index taken = transposed ? basis.rows() : basis.columns();
    const Index given = transposed ? basis.columns() : basis.rows();
    if (x_length != taken || y_length != given) {
      refuse(DISSIPA_ERROR_SIZE, "The lengths of x and y are %lld and %lld. Give %td and %td.",
             static_cast<long long>(x_length), static_cast<long long>(y_length), taken, given);
    }
    require_ok(check_array(y, y_length), "y");
    const Matrix vector = read_matrix(x, taken, 1, "x");
    if (!vector.allFinite()) {
      refuse(DISSIPA_ERROR_MODEL, "There is a NaN or an infinity in x. Give a finite vector.");
    }
    const Matrix product =
        transposed ? basis.times_transposed_basis(vector) : basis.times_basis(vector);
    std::copy_n(product.data(), given, y);
  });
}

}  // namespace
}  // namespace dissipa::capi

using namespace dissipa;
using namespace dissipa::capi;

dissipa_status dissipa_constraints_create(const dissipa_system* system, double horizon,
                                          dissipa_constraints** constraints) {
  return created(constraints, "constraints",
                 [&] { return dissipa_constraints{{}, banded_of(system, horizon).constraints()}; });
}

dissipa_status dissipa_constraints_size(const dissipa_constraints* constraints, int64_t* rows,
                                        int64_t* columns, int64_t* nonzeros) {
  return guarded([&] {
    const Sparse& b = required(constraints, "constraints").content.b;
    give(rows, b.rows());
    give(columns, b.columns);
    give(nonzeros, b.values.size());
  });
}

dissipa_status dissipa_constraints_matrix(const dissipa_constraints* constraints, int32_t* starts,
                                          int64_t starts_length, int32_t* indices, double* values,
                                          int64_t length) {
  return guarded([&] {
    const Sparse& b = required(constraints, "constraints").content.b;
    require_room_for(b.starts, starts, starts_length, "starts");
    require_room_for(b.indices, indices, length, "indices");
    require_room_for(b.values, values, length, "values");
    std::copy(b.starts.begin(), b.starts.end(), starts);
    std::copy(b.indices.begin(), b.indices.end(), indices);
    std::copy(b.values.begin(), b.values.end(), values);
  });
}

dissipa_status dissipa_constraints_columns(const dissipa_constraints* constraints, int64_t* w,
                                           int64_t w_length, int64_t* z, int64_t z_length) {
  return guarded([&] {
    const Constraints& content = required(constraints, "constraints").content;
    require_room_for(content.w, w, w_length, "w");
    require_room_for(content.z, z, z_length, "z");
    std::copy(content.w.begin(), content.w.end(), w);
    std::copy(content.z.begin(), content.z.end(), z);
  });
}

void dissipa_constraints_free(dissipa_constraints* constraints) { destroy(constraints); }

dissipa_status dissipa_nullspace_create(const dissipa_system* system, double horizon,
                                        dissipa_nullspace** nullspace) {
  return created(nullspace, "nullspace",
                 [&] { return dissipa_nullspace{{}, Nullspace(banded_of(system, horizon))}; });
}

dissipa_status dissipa_nullspace_size(const dissipa_nullspace* nullspace, int64_t* rows,
                                      int64_t* columns) {
  return guarded([&] {
    const Nullspace& basis = required(nullspace, "nullspace").basis;
    give(rows, basis.rows());
    give(columns, basis.columns());
  });
}

dissipa_status dissipa_nullspace_times(const dissipa_nullspace* nullspace, const double* x,
                                       int64_t x_length, double* y, int64_t y_length) {
  return basis_product(nullspace, false, x, x_length, y, y_length);
}

dissipa_status dissipa_nullspace_transposed_times(const dissipa_nullspace* nullspace,
                                                  const double* x, int64_t x_length, double* y,
                                                  int64_t y_length) {
  return basis_product(nullspace, true, x, x_length, y, y_length);
}

void dissipa_nullspace_free(dissipa_nullspace* nullspace) { destroy(nullspace); }
