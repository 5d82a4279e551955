export { cacheRoot, cacheSection } from '../support/cache-folder.ts';
