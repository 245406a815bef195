// The fast path of the text reader: rows in which every number is plainly written.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdint>
#include <cstdlib>
#include <string_view>

namespace py = pybind11;

namespace dissipa::bindings {
namespace {

bool is_blank(char letter) { return letter == ' ' || letter == '\t' || letter == '\r'; }

std::string_view trimmed(std::string_view text) {
  while (!text.empty() && is_blank(text.front())) {
    text.remove_prefix(1);
  }
  while (!text.empty() && is_blank(text.back())) {
    text.remove_suffix(1);
  }
  return text;
}

bool parse_number(std::string_view cell, char mark, double& value) {
  if (cell.size() > 1 && cell[0] == '+' && cell[1] != '-') {
    cell.remove_prefix(1);
  }
  std::array<char, 64> copy{};
  if (cell.empty() || cell.size() >= copy.size() || cell.back() == ')') {  // As in nan(ind).
    return false;
  }
  // Swapping the marks makes a point in a column of decimal commas fail.
  std::transform(cell.begin(), cell.end(), copy.begin(), [mark](char letter) {
    return letter == mark ? '.' : letter == '.' ? mark : letter;
  });
  const char* end = copy.data() + cell.size();
#ifdef __cpp_lib_to_chars
  const auto result = std::from_chars(copy.data(), end, value);
  return result.ec == std::errc() && result.ptr == end;
#else
  char* stop = nullptr;
  value = std::strtod(copy.data(), &stop);
  return stop == end && cell.find_first_of("xX") == std::string_view::npos;
#endif
}

// Takes the next cell off `line`, leaving its separator. The separator ' ' is any run of blanks.
std::string_view take_cell(std::string_view& line, char separator) {
  while (!line.empty() && is_blank(line[0]) && (separator == ' ' || line[0] != separator)) {
    line.remove_prefix(1);
  }
  const std::size_t closing = !line.empty() && line[0] == '"' ? line.find('"', 1) : 0;
  std::size_t end = std::min(closing, line.size());
  if (separator == ' ') {
    while (end < line.size() && !is_blank(line[end])) {
      ++end;
    }
  } else {
    end = std::min(line.find(separator, end), line.size());
  }
  const std::string_view cell = trimmed(line.substr(0, end));
  line.remove_prefix(end);
  return closing != 0 && closing == cell.size() - 1 ? cell.substr(1, closing - 1) : cell;
}

// Takes a cell like -12.345 off `line`, if that is all there is before the separator. Up to 15
// digits and their power of ten are exact in a double, so one division rounds correctly.
bool take_short_number(std::string_view& line, char separator, char mark, double& value) {
  static constexpr std::array<double, 16> kPowers{1,   1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                                  1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
  if (line.empty()) return false;
  const auto minus = static_cast<int>(line[0] == '-');  // A branch on it would be a coin's toss.
  auto at = static_cast<std::size_t>(minus);
  std::uint64_t digits = 0;
  const auto take_digits = [&] {
    const std::size_t start = at;
    for (; at < line.size() && line[at] >= '0' && line[at] <= '9'; ++at)
      digits = 10 * digits + static_cast<unsigned>(line[at] - '0');
    return at - start;
  };
  const std::size_t whole = take_digits();
  std::size_t decimals = 0;
  if (at < line.size() && line[at] == mark && mark != separator) {
    ++at;
    decimals = take_digits();
  }
  const bool ends = at == line.size() || line[at] == separator || line.substr(at) == "\r";
  if (whole == 0 || whole + decimals >= kPowers.size() || !ends) return false;
  value =
      (1 - 2 * minus) * static_cast<double>(static_cast<std::int64_t>(digits)) / kPowers[decimals];
  line.remove_prefix(at < line.size() && line[at] == '\r' ? at + 1 : at);
  return true;
}

bool parse_row(std::string_view line, char separator, std::string_view roles, double* values,
               std::size_t stride) {
  for (std::size_t column = 0; column < roles.size(); ++column) {
    if (column > 0) {
      if (line.empty()) {
        return false;
      }
      line.remove_prefix(1);
    }
    const char role = roles[column];
    const bool numeric = role == '.' || role == ',';
    if (numeric && take_short_number(line, separator, role, *values)) {
      values += stride;
      continue;
    }
    const std::string_view cell = take_cell(line, separator);
    if (numeric) {
      if (!parse_number(cell, role, *values)) {
        return false;
      }
      values += stride;
    } else if (role == '_' ? !cell.empty() : separator == ' ' && cell.empty()) {
      return false;
    }
  }
  return trimmed(line).empty();
}

// `roles` has a letter a column: its decimal mark, '_' if it must be empty, or '*' to skip it.
// Returns the numbers as (columns, rows), or None if any row does not fit.
py::object parse_rows(std::string_view text, char separator, std::string_view roles) {
  const auto columns = static_cast<std::size_t>(std::count_if(
      roles.begin(), roles.end(), [](char role) { return role == '.' || role == ','; }));
  std::size_t rows = 1;
  for (auto at = text.find('\n'); at != std::string_view::npos; at = text.find('\n', at + 1))
    ++rows;
  py::array_t<double> values({columns, rows});
  double* first = values.mutable_data();
  for (std::size_t row = 0; row < rows; ++row) {
    const std::size_t end = std::min(text.find('\n'), text.size());
    if (!parse_row(text.substr(0, end), separator, roles, first + row, rows)) {
      return py::none();
    }
    text.remove_prefix(std::min(end + 1, text.size()));
  }
  return std::move(values);
}

}  // namespace

void bind_text(py::module_& module) { module.def("parse_rows", &parse_rows); }

}  // namespace dissipa::bindings
