import { resolve } from 'node:path';
import { withContent } from '../../fs/files.ts';
import type { RenderAction } from '../../makemaker/plan/actions.ts';
import { type ManualPageOptions, pageDate, renderManualPage } from '../../pod/manual-page.ts';
import { makeRoomFor, type Place, sourceStatus } from './workshop.ts';

type Titles = Pick<ManualPageOptions, 'name' | 'release' | 'center'>;

/** Faulty POD still gives a page, which lists the faults. */
export function renderPage(shop: Place, action: RenderAction, titles: Titles = {}): void {
  const { from, to, section, mode, perlVersion } = action;
  const date = pageDate(sourceStatus(shop, from).mtimeMs, shop.env);
  const options = { path: from, section, perlVersion, date, ...titles };
  const { page } = withContent(shop.fs, resolve(shop.folder, from), (source) => renderManualPage(source, options));
  shop.fs.writeFile(makeRoomFor(shop, to), page, mode);
}
