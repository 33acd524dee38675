import type { Feature, FeatureContext } from '../feature.ts';

export async function createCaptureFilters(_context: FeatureContext): Promise<Feature> {
  return { hooks: {} };
}
