#include "behavior/candidates/sheet_model.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/kernels.hpp"

namespace dissipa {
namespace {

constexpr Index kChunk = 128;       // Lines at a time, so that their columns stay in the cache.
constexpr Index kTaskLines = 2048;  // Lines that are worth a thread.

void split_into(double* run, const Complex* values, Index count) {
  const Eigen::Map<const ComplexVector> all(values, count);
  const Index even = count - count % 2;
  for (Index k = 0; k < even; k += 2) {  // Compilers keep each pair in one register.
    const Eigen::Array2d real_parts(all(k).real(), all(k + 1).real());
    const Eigen::Array2d imaginary_parts(all(k).imag(), all(k + 1).imag());
    Eigen::Array2d::Map(run + k) = real_parts;
    Eigen::Array2d::Map(run + count + k) = imaginary_parts;
  }
  run[count - 1] = all(count - 1).real();
  run[2 * count - 1] = all(count - 1).imag();
}

// For a signal that enters through b: the sum of a^(N - 1 - t) b signal(t) / sqrt(N), which is
// where it leaves the state, from rest.
class EndStates {
 public:
  EndStates(Matrix a, const Matrix& b)
      : jump_(std::move(a)), reached_(b.rows(), kBlock * b.cols()) {
    reached_.rightCols(b.cols()) = b;
    for (Index done = b.cols(); done < reached_.cols(); done *= 2) {
      multiply_into(reached_.rightCols(2 * done).leftCols(done), jump_, reached_.rightCols(done));
      jump_ = times(jump_, jump_);
      flush(jump_);
    }
    flush(reached_);
  }

  Matrix of(const Vector& signal) const {
    const Index columns = reached_.cols() / kBlock;
    const Index blocks = (signal.size() + kBlock - 1) / kBlock;
    Vector padded = Vector::Zero(kBlock * blocks);
    padded.tail(signal.size()) = signal;
    Matrix sums = times(Eigen::Map<const Matrix>(reached_.data(), jump_.rows() * columns, kBlock),
                        Eigen::Map<const Matrix>(padded.data(), kBlock, blocks));
    const auto sum = [&](Index k) { return Borrowed(sums.col(k).data(), jump_.rows(), columns); };
    for (Index k = 1; k < blocks; ++k) {
      multiply_into(sum(k), jump_, sum(k - 1), 1, 1);
      flush(sum(k));
    }
    return sum(blocks - 1) / std::sqrt(real(signal.size()));
  }

 private:
  static constexpr Index kBlock = 128;

  static void flush(MutableView x) {
    constexpr double kNothing = 1e-100;  // Subnormal numbers are slow.
    x = (x.array().abs() < kNothing).select(0, x);
  }

  Matrix jump_, reached_;
};

}  // namespace

void join_into(double* pairs, const double* run, Index count) {
  for (Index k = 0; k < count; ++k)
    Eigen::Array2d::Map(pairs + 2 * k) = Eigen::Array2d(run[k], run[count + k]);
}

void Chunk::modulate(double* to, const double* from, Index size, const double* factor,
                     bool add) const {
  best_kernels().modulate({count, size / (2 * count), from, factor, to, add});
}

SheetModel::SheetModel(const Lines& lines, const Candidate& candidate, Index index,
                       std::optional<Scope> scope)
    : candidate_(candidate),
      plant_(candidate.plant),
      sheet_(lines.sheets()[index]),
      index_(index),
      free_start_(sheet_.recorded() && !lines.rest()),
      with_poles_(scope && *scope != Scope::kResidues && plant_.order() > 0),
      nuisance_(candidate.nuisance[index]),
      drives_(side_by_side(plant_.b, Vector::Zero(plant_.order()))) {
  for (Index j = 0; j < plant_.inputs(); ++j)
    inputs_.push_back(&lines.input(index, j, candidate.delays[j]));
  if (!sheet_.recorded()) return;
  for (const double tone : candidate.tones)
    shapes_ += tones_.emplace_back(&lines.disturbance(index, tone))->cols();
  if (free_start_) {
    drives_.rightCols(1) = nuisance_.head(plant_.order());
  } else if (plant_.order() > 0) {
    follow_from_rest(scope.has_value());
  }
}

void SheetModel::follow_from_rest(bool with_ends) {
  for (Index j = 0; j < plant_.inputs(); ++j)
    drives_.rightCols(1) -= EndStates(plant_.a, plant_.b.col(j)).of(inputs_[j]->samples);
  if (!with_ends) return;
  const EndStates seen(plant_.a.transpose(), plant_.c.transpose());
  for (const Lines::Input* input : inputs_)
    ends_.emplace_back(-seen.of(input->samples).transpose());
  if (!with_poles_) return;
  Matrix u(plant_.inputs(), sheet_.samples);
  for (Index j = 0; j < plant_.inputs(); ++j) u.row(j) = inputs_[j]->samples;
  u.array() += 1e-100;  // Keeps a response that dies out from becoming subnormal.
  Vector state = Vector::Zero(plant_.order());
  const Matrix y = simulate_in_blocks({plant_.a, plant_.b, plant_.c, 0 * plant_.d}, u, state);
  for (Index i = 0; i < plant_.outputs(); ++i) ends_.emplace_back(-seen.of(y.row(i)).transpose());
}

void SheetModel::each_column(const std::function<void(Signal)>& to_states,
                             const std::function<void(Index, Signal)>& to_output) const {
  const Index outputs = plant_.outputs();
  if (free_start_) to_states({Signal::kZ, 0});
  Index first = 0;
  for (const ComplexMatrix* tone : tones_) {
    for (Index k = 0; k < tone->cols() * outputs; ++k)
      to_output(k / tone->cols(), {Signal::kShape, first + k % tone->cols()});
    first += tone->cols();
  }
  for (Index j = 0; j < plant_.inputs(); ++j) to_states({Signal::kInput, j});
  for (Index j = 0; j < plant_.inputs(); ++j) {
    for (Index i = 0; candidate_.feedthrough[j] && i < outputs; ++i)
      to_output(i, {Signal::kInput, j});
  }
  for (Index i = 0; with_poles_ && i < outputs; ++i) to_states({Signal::kState, i});
  for (Index k = 0; with_poles_ && outputs > 1 && k < outputs * outputs; ++k)
    to_output(k % outputs, {Signal::kState, k / outputs});
}

Index SheetModel::tasks() const { return (sheet_.size() + kTaskLines - 1) / kTaskLines; }

void SheetModel::each_chunk(Index task, const std::function<void(Chunk&)>& use) const {
  Scratch scratch;
  const Index end = std::min((task + 1) * kTaskLines, sheet_.size());
  for (Index first = task * kTaskLines; first < end; first += kChunk) {
    scratch.next_round();
    Chunk chunk = at(first, std::min(kChunk, end - first), scratch);
    use(chunk);
  }
}

Chunk SheetModel::at(Index first, Index count, Scratch& scratch) const {
  const Index inputs = plant_.inputs();
  const Index outputs = plant_.outputs();
  const Index run = 2 * count;
  Chunk chunk{first,
              count,
              scratch,
              scratch.take(run, inputs + 1),
              scratch.take(run, shapes_),
              scratch.take(run * outputs, plant_.order()),
              scratch.take(run, outputs),
              scratch.take(run, outputs)};
  for (Index j = 0; j <= inputs; ++j) {
    split_into(chunk.signals.col(j).data(),
               (j < inputs ? inputs_[j]->lines : sheet_.z).data() + first, count);
  }
  fill_basis(chunk, plant_.c, chunk.basis);
  Borrowed parts = scratch.take(run * outputs, inputs + 1);
  multiply_into(parts, chunk.basis, drives_);
  for (Index j = 0; j <= inputs; ++j) {
    chunk.modulate(chunk.states.data(), parts.col(j).data(), parts.rows(),
                   chunk.signals.col(j).data(), j > 0);
  }
  for (Index i = 0; i < outputs; ++i)
    split_into(chunk.errors.col(i).data(), &sheet_.y(first, i), count);
  for (Index j = 0; j < inputs; ++j) {
    if (candidate_.feedthrough[j])
      multiply_transposed_into(chunk.errors, chunk.signals.col(j), plant_.d.col(j), -1, 1);
  }
  chunk.errors -= chunk.states;
  const double* coefficients = nuisance_.data() + (free_start_ ? plant_.order() : 0);
  Index done = 0;
  for (const ComplexMatrix* tone : tones_) {
    for (Index k = 0; k < tone->cols(); ++k)
      split_into(chunk.shapes.col(done + k).data(), &(*tone)(first, k), count);
    multiply_into(chunk.errors, chunk.shapes.middleCols(done, tone->cols()),
                  Eigen::Map<const Matrix>(coefficients + done * outputs, tone->cols(), outputs),
                  -1, 1);
    done += tone->cols();
  }
  return chunk;
}

// By substitution, a pole or a pair of poles at a time. The earlier poles act on several later ones
// at once, since products of few columns are slow.
void SheetModel::fill_basis(const Chunk& chunk, const Matrix& c, Borrowed& basis) const {
  constexpr Index kPanel = 4;
  const Matrix& a = plant_.a;
  const auto splits_a_pair = [&](Index k) { return k < a.rows() && a(k, k - 1) != 0; };
  for (Index k = 0; k < a.rows();) {
    const Index first = k;
    Index end = std::min(first + kPanel, a.rows());
    end -= splits_a_pair(end) ? 1 : 0;
    if (first > 0) {
      multiply_into(basis.middleCols(first, end - first), basis.leftCols(first),
                    a.block(0, first, first, end - first));
    }
    for (Index size = 0; k < end; k += size) {
      size = splits_a_pair(k + 1) ? 2 : 1;
      best_kernels().pass_mode({chunk.count, plant_.outputs(), size, k - first, first > 0,
                                chunk.z(), &a(k, k), a.rows(), c.col(k).data(),
                                basis.col(k).data()});
    }
  }
}

}  // namespace dissipa
