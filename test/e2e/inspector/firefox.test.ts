import { hostileRoutes, testHostileContent } from './hostile.ts';
import { useInspector } from './inspecting.ts';
import { useGallery } from './site.ts';
import { testViews } from './views.ts';

const site = useGallery(hostileRoutes);
const it = useInspector('firefox', site);

testViews(it, site);
testHostileContent(it);
