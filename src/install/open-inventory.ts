import { Inventory, type InventoryOptions } from '../installed/inventory.ts';
import { type NoticeHandler, recoverHomes } from './transaction/transaction.ts';

/** Opens the inventory, after waiting for any running transaction and recovering any interrupted one. */
export async function openInventory(
  options: InventoryOptions & { onNotice?: NoticeHandler | undefined },
  purpose: 'query' | 'removal' = 'query',
): Promise<Inventory> {
  const first = await Inventory.open(options, purpose);
  const changed = await recoverHomes(first.fs, first.homes, options.onNotice);
  return changed ? new Inventory({ ...options, target: first.target }) : first;
}
