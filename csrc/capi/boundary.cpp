#include "capi/boundary.hpp"

#include <array>
#include <cstdarg>
#include <cstdio>

namespace dissipa::capi {
namespace {

thread_local std::array<char, 1024> last_message{};

}  // namespace

void set_message(const char* text) {
  std::snprintf(last_message.data(), last_message.size(), "%s", text);
}

void refuse(dissipa_status status, const char* pattern, ...) {
  va_list arguments;
  va_start(arguments, pattern);
  std::vsnprintf(last_message.data(), last_message.size(), pattern, arguments);
  va_end(arguments);
  throw Refusal{status};
}

void refuse(const Error& error) {
  refuse(error.kind == ErrorKind::kData ? DISSIPA_ERROR_DATA : DISSIPA_ERROR_MODEL, "%s",
         error.message.c_str());
}

void require_ok(dissipa_status status, const char* argument) {
  if (status == DISSIPA_OK) return;
  refuse(status, "The argument `%s` is wrong. %s", argument, dissipa_status_message(status));
}

void require_count(std::int64_t count, std::int64_t least, std::int64_t most,
                   const char* argument) {
  if (count >= least && count <= most) return;
  refuse(DISSIPA_ERROR_SIZE, "The argument `%s` is %lld. Give a number from %lld to %lld.",
         argument, static_cast<long long>(count), static_cast<long long>(least),
         static_cast<long long>(most));
}

Matrix read_matrix(const double* by_rows, Index rows, Index columns, const char* argument) {
  require_ok(check_array(by_rows, rows, columns), argument);
  return Eigen::Map<const Matrix>(by_rows, columns, rows).transpose();
}

void write_matrix(const Matrix& matrix, double* by_rows) {
  Eigen::Map<Matrix>(by_rows, matrix.cols(), matrix.rows()) = matrix.transpose();
}

void require_sample_time(double seconds) {
  if (seconds > 0 && seconds < kInfinity) return;
  refuse(DISSIPA_ERROR_MODEL, "The sample time is %g. Give a positive number of seconds.", seconds);
}

}  // namespace dissipa::capi

const char* dissipa_last_error() { return dissipa::capi::last_message.data(); }
