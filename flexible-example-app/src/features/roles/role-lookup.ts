import { ConflictError, Injectable, NotFoundError, ValidationError } from "flexible-core";
import { In } from "typeorm";
import { appearanceOf } from "../../storage/names";
import { Repository } from "../../storage/repository";
import { fold } from "../../storage/text";
import { Permission } from "../permissions/permissions.entity";
import { Role } from "./roles.entity";

/** Finds what a request names, or throws the error that says why it cannot. */
@Injectable()
export class RoleLookup {
  constructor(
    @Repository(Role) private readonly roles: Repository<Role>,
    @Repository(Permission) private readonly permissions: Repository<Permission>,
  ) {}

  async byId(id: string): Promise<Role> {
    const role = await this.roles.findOne({ where: { id }, relations: { permissions: true } });
    if (!role) throw new NotFoundError("There is no such role.");
    return role;
  }

  async byNames(names: readonly string[]): Promise<Role[]> {
    const found = await this.roles.find({
      where: { liveName: In(names.map(fold)) },
      relations: { permissions: true },
    });
    expectAll("roles", names, (name) => found.some(({ liveName }) => liveName === fold(name)));
    return found;
  }

  async permissionsByNames(names: readonly string[]): Promise<Permission[]> {
    const found = await this.permissions.findBy({ name: In(names) });
    expectAll("permissions", names, (name) => found.some((each) => each.name === name));
    return found;
  }

  /** A name is also taken if people could not tell it from another. */
  async expectFreeName(name: string, owner?: Role): Promise<void> {
    const holder = await this.roles.findOneBy({ liveName: fold(name) });
    if (holder && holder.id !== owner?.id) {
      throw new ConflictError("Another role has this name.", { code: "name_taken" });
    }
    const appearance = appearanceOf(name);
    if (owner && appearanceOf(owner.name) === appearance) return;
    const all = await this.roles.find({ select: { id: true, name: true } });
    if (all.some((role) => appearanceOf(role.name) === appearance)) {
      throw new ConflictError("Another role's name looks the same.", { code: "name_taken" });
    }
  }
}

function expectAll(
  field: string,
  names: readonly string[],
  exists: (name: string) => boolean,
): void {
  const issues = names.flatMap((name, index) =>
    exists(name) ? [] : [{ path: [field, index], message: `"${name}" does not exist.` }],
  );
  if (issues.length > 0) throw new ValidationError(issues);
}
