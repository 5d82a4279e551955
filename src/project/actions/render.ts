import type { RenderAction } from '../../makemaker/plan/actions.ts';
import { pageDate, renderManualPage } from '../../pod/manual-page.ts';
import { makeRoomFor, readSource, type Workshop } from './workshop.ts';

export function renderPage(shop: Workshop, { from, to, section, mode, perlVersion }: RenderAction): void {
  const { bytes, mtimeMs } = readSource(shop, from);
  const { page } = renderManualPage(bytes, { path: from, section, perlVersion, date: pageDate(mtimeMs, shop.env) });
  shop.fs.writeFile(makeRoomFor(shop, to), Buffer.from(page), mode);
}
