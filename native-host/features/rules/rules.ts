import type { Feature, FeatureContext } from '../feature.ts';

export async function createRules(_context: FeatureContext, _file?: string): Promise<Feature> {
  return { hooks: {} };
}
