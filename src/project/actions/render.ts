import type { RenderAction } from '../../makemaker/plan/actions.ts';
import { type ManualPageOptions, pageDate, renderManualPage } from '../../pod/manual-page.ts';
import { makeRoomFor, readSource, type Workshop } from './workshop.ts';

type Titles = Pick<ManualPageOptions, 'name' | 'release' | 'center'>;

/** Faulty POD still gives a page, which lists the faults. */
export function renderPage(shop: Workshop, action: RenderAction, titles: Titles = {}): void {
  const { from, to, section, mode, perlVersion } = action;
  const { bytes, mtimeMs } = readSource(shop, from);
  const { page } = renderManualPage(bytes, {
    path: from,
    section,
    perlVersion,
    date: pageDate(mtimeMs, shop.env),
    ...titles,
  });
  shop.fs.writeFile(makeRoomFor(shop, to), Buffer.from(page), mode);
}
