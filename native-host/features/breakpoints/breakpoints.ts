import type { Feature, FeatureContext } from '../feature.ts';

export async function createBreakpoints(_context: FeatureContext): Promise<Feature> {
  return { hooks: {} };
}
