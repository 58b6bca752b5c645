import type { EmitSample, MetricFamilies } from "../metrics.js";
import type { WeightedFigures } from "../types.js";
import type { RollingClient, RollingFigures } from "./types.js";

export const families: MetricFamilies = {
  window_points: ["gauge", "Points in the window."],
  // A summary's _sum and _count must never fall, and a window's do. So it has quantiles only.
  window_quantile: ["summary", "Exact quantiles of the window."],
  window_sum_of_values: ["gauge", "Sum of the window."],
  window_mean: ["gauge", "Mean of the window."],
  window_min: ["gauge", "Least value in the window."],
  window_max: ["gauge", "Greatest value in the window."],
  window_stddev: ["gauge", "Sample standard deviation of the window."],
  window_ewma: ["gauge", "Exponentially weighted mean."],
  window_weight: ["gauge", "Sum of the window's weights."],
  window_weighted_mean: ["gauge", "Mean of the window, by weight."],
  window_increase: ["gauge", "Increase of a counter over the window."],
  window_rate: ["gauge", "Increase of a counter over the window, per second."],
  window_time_weighted_mean: ["gauge", "Mean of the window, by time."],
  window_slope: ["gauge", "Least-squares trend of the window, per second."],
  window_last: ["gauge", "Newest value in the window."],
  window_accepted_total: ["counter", "Points accepted in the actor's lifetime."],
  window_rejected_total: ["counter", "Points rejected in the actor's lifetime."],
};

export function sample(
  client: RollingClient<number, Partial<WeightedFigures & RollingFigures>>,
  emit: EmitSample,
): void {
  const stats = client.stats();
  emit("window_points", stats.count);
  for (const [quantile, value] of Object.entries(stats.quantiles)) {
    emit("window_quantile", value, { quantile });
  }
  emit("window_sum_of_values", stats.sum);
  emit("window_mean", stats.mean);
  emit("window_min", stats.min);
  emit("window_max", stats.max);
  emit("window_stddev", stats.stddev);
  emit("window_ewma", stats.ewma);
  emit("window_weight", stats.weight);
  emit("window_weighted_mean", stats.weightedMean);
  emit("window_increase", stats.increase);
  emit("window_rate", stats.rate);
  emit("window_time_weighted_mean", stats.timeWeightedMean);
  emit("window_slope", stats.slope);
  emit("window_last", stats.last?.value);
  emit("window_accepted_total", stats.accepted);
  emit("window_rejected_total", stats.rejected);
}
