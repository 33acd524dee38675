import type { Feature, FeatureContext } from '../feature.ts';

export async function createCache(_context: FeatureContext): Promise<Feature> {
  return { hooks: {} };
}
