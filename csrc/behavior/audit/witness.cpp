#include "behavior/audit/witness.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "base/random.hpp"
#include "linalg/decompositions.hpp"
#include "model/frequency.hpp"

namespace dissipa::audit {
namespace {

constexpr Index kReadBlock = 4096;

std::vector<double> with_resonances(std::vector<double> grid, const Arx& arx, const System& plant) {
  const double lowest = grid.front();
  grid.insert(grid.begin(), 0);
  const std::vector<double> own = arx.resonances(grid);
  grid.erase(grid.begin());
  grid.insert(grid.end(), own.begin(), own.end());
  for (const Complex& pole : eigenvalues(plant.a)) {
    if (pole.imag() > 0 && std::arg(pole) > lowest) grid.push_back(std::arg(pole));
  }
  std::sort(grid.begin(), grid.end());
  return grid;
}

// How the response of an ARX model at one frequency gives that of the plant.
struct Reading {
  // Where a deviation is taken: the effects of the causes, and how their errors reach the outputs.
  struct Point {
    ComplexMatrix effects, to_outputs;
  };
  ComplexMatrix difference;
  ComplexMatrix causes;  // For each input of the plant, those that move it alone.
  Point at_witness, at_plant;
};

template <class Read>
Witness read_at(const Arx& arx, const std::vector<double>& grid, const Read& read) {
  std::vector<WitnessLine> lines;
  std::vector<ComplexVector> slopes;
  for (const double frequency : grid) {
    const Arx::Response response = arx.at(frequency);
    const Reading reading = read(frequency, response);
    const auto& [difference, causes, at_witness, at_plant] = reading;
    for (Index j = 0; j < causes.cols(); ++j) {
      slopes.push_back(arx.slope(response, causes.col(j), at_witness.effects.col(j)));
      slopes.push_back(arx.slope(response, causes.col(j), at_plant.effects.col(j)));
    }
    lines.push_back({frequency, difference,
                     side_by_side(arx.noise_through(response, at_witness.to_outputs),
                                  arx.noise_through(response, at_plant.to_outputs))});
  }
  const Index inputs = lines[0].difference.cols();
  const Matrix leverages = arx.leverages(slopes).reshaped(2, Eigen::AutoSize);
  std::vector<Matrix> others;
  for (std::size_t k = 0; k < lines.size(); ++k) {
    const Matrix noise = std::move(lines[k].deviation);
    const auto own = leverages.middleCols(static_cast<Index>(k) * inputs, inputs);
    lines[k].deviation = noise.col(0).lazyProduct(own.row(0));
    others.emplace_back(noise.col(1).lazyProduct(own.row(1)));
  }
  const Index outputs = lines[0].difference.rows();
  return {std::move(lines), std::move(others), arx.noise().tail(outputs)};
}

ComplexMatrix delayed(ComplexMatrix response, const std::vector<Index>& delays, double frequency) {
  for (Index j = 0; j < response.cols(); ++j)
    response.col(j) *= std::polar(1.0, -frequency * real(delays[j]));
  return response;
}

}  // namespace

Evidence::Evidence(const Source& whole, const Record* outside, bool from_rest)
    : source(whole), reference(outside), rest(from_rest) {
  constexpr Index kAllSamples = 65536;
  constexpr Index kOneIn = 6;  // Of the samples beyond that.
  const Record& record = *source.record();
  const Index most = std::max(kAllSamples, record.samples() / kOneIn);
  parts = record.liveliest(record.stretches(most), most);
  for (const Stretch& part : parts) {
    samples += part.length;
    longest = std::max(longest, part.length);
  }
}

Errors errors_of(const Evidence& evidence, const Suspect& plant) {
  // All samples are filtered, but many of them need give only a share of the rows.
  constexpr double kEnoughRows = 16384;
  constexpr double kLeastShare = 1.0 / 16;
  const Record& record = *evidence.source.record();
  const Record* reference = evidence.reference;
  const Index inputs = record.inputs();
  const Index drives = reference != nullptr ? reference->inputs() : 0;
  const Index channels = record.channels() + drives;
  const System filter = error_filter(plant.system, evidence.longest);
  Vector factors = Vector::Ones(channels);
  factors.head(record.channels()) = evidence.source.scales().cwiseInverse();
  const Vector ranges =
      (record.highest() - record.lowest()).head(inputs).cwiseProduct(factors.head(inputs));

  ProductSums sums(basis_for(evidence.samples, evidence.longest, channels), channels, 0,
                   std::max(kEnoughRows / real(evidence.samples), kLeastShare));
  Jumps jumps(inputs, record.outputs());
  constexpr Index kKeptSamples = 8 * kReadBlock;
  Matrix start;
  bool start_rests = false;
  for (const Stretch& part : evidence.parts) {
    const bool rest = evidence.rest && part.start == 0;
    const bool kept = part.length == evidence.longest && start.size() == 0;
    if (kept) {
      start.resize(channels, std::min(part.length, kKeptSamples));
      start_rests = rest;
    }
    sums.start(rest, longest_of(plant.delays), filter);
    ErrorStream stream(filter, plant.delays);
    Vector level;
    for (Index done = 0; done < part.length && !interrupted(); done += kReadBlock) {
      const Stretch block{part.experiment, part.start + done,
                          std::min(kReadBlock, part.length - done)};
      Matrix frames = record.read(block);
      if (drives > 0) frames = stacked(frames, reference->read(block).topRows(drives));
      frames.array().colwise() *= factors.array();
      if (done == 0) level = level_of(frames, inputs, rest);
      frames.colwise() -= level;
      auto errors = frames.middleRows(inputs, record.outputs());
      errors = stream.next(frames.topRows(record.channels()));
      smooth_lone_spikes(errors, jumps.add(frames.topRows(inputs), errors, ranges));
      sums.add(frames);
      if (kept && done < kKeptSamples) start.middleCols(done, block.length) = frames;
    }
  }
  return {filter, sums.finish(), jumps, std::move(start), start_rests};
}

std::vector<double> grid_for(const Basis& basis, double lowest) {
  constexpr double kLinesPerOctave = 6;
  constexpr double kLinesPerDelay = 3;
  const double widest = kPi / (kLinesPerDelay * real(basis.delays + 1));
  std::vector<double> grid;
  for (double at = lowest; at < kPi;
       at += std::min(at * (std::exp2(1 / kLinesPerOctave) - 1), widest))
    grid.push_back(at);
  grid.push_back(kPi);
  return grid;
}

std::vector<ComplexMatrix> responses_of(const Suspect& plant,
                                        const std::vector<WitnessLine>& lines) {
  FrequencyResponse response(plant.system);
  std::vector<ComplexMatrix> values;
  values.reserve(lines.size());
  for (const WitnessLine& line : lines)
    values.push_back(delayed(response.at(line.frequency), plant.delays, line.frequency));
  return values;
}

std::optional<Witness> witness_of(const Errors& errors, const Suspect& plant,
                                  const Matrix& feedthrough, const std::vector<double>& grid) {
  const Index inputs = plant.system.inputs();
  const Index outputs = plant.system.outputs();
  const Index drives = errors.products.channels - inputs - outputs;
  const auto arx =
      drives > 0 ? Arx::of(errors.products, {inputs + outputs, drives}, {0, inputs + outputs}, {})
                 : Arx::of(errors.products, {0, inputs}, {inputs, outputs},
                           Matrix(feedthrough - feedthrough_of(plant)));
  if (!arx) return {};
  FrequencyResponse filter(errors.filter);
  const auto read = [&](double frequency, const Arx::Response& response) -> Reading {
    const ComplexMatrix unfiltered = complex_inverse(filter.at(frequency).rightCols(outputs));
    if (drives == 0) {
      return {unfiltered.lazyProduct(response.value),
              ComplexMatrix::Identity(inputs, inputs),
              {response.value, unfiltered},
              {ComplexMatrix::Zero(outputs, inputs), unfiltered}};
    }
    const ComplexMatrix to_inputs = response.value.topRows(inputs);
    const ComplexMatrix causes = to_inputs.adjoint().lazyProduct(
        complex_inverse(to_inputs.lazyProduct(to_inputs.adjoint())));
    const ComplexMatrix effects = response.value.lazyProduct(causes);
    const ComplexMatrix difference = unfiltered.lazyProduct(effects.bottomRows(outputs));
    ComplexMatrix at_witness(outputs, inputs + outputs);
    at_witness << -difference, unfiltered;
    ComplexMatrix at_plant = at_witness;
    at_plant.leftCols(inputs).setZero();
    return {difference, causes, {effects, at_witness}, {effects, at_plant}};
  };
  return read_at(*arx, with_resonances(grid, *arx, plant.system), read);
}

std::optional<Witness> witness_of(const Products& summary, const Suspect& plant,
                                  const Matrix& feedthrough, const std::vector<double>& grid) {
  const Index inputs = plant.system.inputs();
  const Index outputs = plant.system.outputs();
  const auto arx = Arx::of(summary, {0, inputs}, {inputs, outputs}, feedthrough);
  if (!arx) return {};
  FrequencyResponse of_plant(plant.system);
  const auto read = [&](double frequency, const Arx::Response& response) -> Reading {
    const ComplexMatrix own = delayed(of_plant.at(frequency), plant.delays, frequency);
    const ComplexMatrix same = ComplexMatrix::Identity(outputs, outputs);
    return {response.value - own,
            ComplexMatrix::Identity(inputs, inputs),
            {response.value, same},
            {own, same}};
  };
  return read_at(*arx, with_resonances(grid, *arx, plant.system), read);
}

}  // namespace dissipa::audit
