//! The owner, permissions and time that an output inherits from its input.

use std::fs::{File, Metadata, Permissions};
use std::io;
use std::time::SystemTime;

pub(crate) struct Attributes {
    permissions: Permissions,
    #[cfg(unix)]
    owner: (u32, u32),
    #[cfg(target_os = "linux")]
    access_list: acl::AccessList,
}

/// File systems such as FAT have no place for some of these, and that is no reason to fail.
pub(super) fn apply(
    file: &File,
    attributes: Option<&Attributes>,
    modified: Option<SystemTime>,
) -> io::Result<()> {
    let where_possible = |result: io::Result<()>| {
        use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
        result.or_else(|error| match error.kind() {
            PermissionDenied | Unsupported | InvalidInput => Ok(()),
            _ => Err(error),
        })
    };
    if let Some(modified) = modified {
        where_possible(file.set_modified(modified))?;
    }
    if let Some(attributes) = attributes {
        where_possible(file.set_permissions(attributes.hand_over(file)))?;
    }
    Ok(())
}

impl Attributes {
    #[cfg_attr(not(target_os = "linux"), expect(unused_variables))]
    pub(crate) fn of(file: &File, metadata: &Metadata) -> Self {
        #[cfg(unix)]
        use std::os::unix::fs::MetadataExt;
        Self {
            permissions: metadata.permissions(),
            #[cfg(unix)]
            owner: (metadata.uid(), metadata.gid()),
            #[cfg(target_os = "linux")]
            access_list: acl::AccessList::of(file, metadata.mode()),
        }
    }

    /// Gives `file` the input's owner and group where allowed, and returns the permissions that
    /// then let in nobody whom the input kept out.
    #[cfg(unix)]
    fn hand_over(&self, file: &File) -> Permissions {
        use std::os::unix::fs::{PermissionsExt, fchown};
        let (user, group) = self.owner;
        let mut mode = self.permissions.mode() & 0o7777;
        if fchown(file, Some(user), Some(group)).is_err() {
            // Set-user-ID and its kin would now stand for someone else.
            mode &= 0o777;
            if fchown(file, None, Some(group)).is_err() {
                return Permissions::from_mode(for_another_group(mode));
            }
        }
        #[cfg(target_os = "linux")]
        if self.access_list.copy_to(file).is_err() {
            mode &= 0o700;
        }
        Permissions::from_mode(mode)
    }

    #[cfg(not(unix))]
    fn hand_over(&self, _file: &File) -> Permissions {
        self.permissions.clone()
    }
}

/// Under another group anyone may change class, so both classes get only what both had.
#[cfg(unix)]
fn for_another_group(mode: u32) -> u32 {
    let shared = mode >> 3 & mode & 0o7;
    mode & 0o700 | shared << 3 | shared
}

/// With an access control list, the group bits only cap what the list grants. So the bits must not
/// be copied without the input's list, nor onto a list that the output got from its folder.
#[cfg(target_os = "linux")]
mod acl {
    use std::fs::File;

    use rustix::fs::{XattrFlags, fgetxattr, fremovexattr, fsetxattr};
    use rustix::io::{Errno, Result};

    const NAME: &str = "system.posix_acl_access";

    /// About a thousand entries. With a longer list, the output stays private.
    const MAX_BYTES: usize = 8 << 10;

    pub(super) enum AccessList {
        /// The input is open to everyone, or to no group at all.
        Irrelevant,
        Absent,
        Present(Result<Vec<u8>>),
    }

    impl AccessList {
        pub(super) fn of(file: &File, mode: u32) -> Self {
            if mode & 0o004 != 0 || mode & 0o070 == 0 {
                return Self::Irrelevant;
            }
            let mut list = [0; MAX_BYTES];
            match fgetxattr(file, NAME, &mut list) {
                Err(Errno::NODATA | Errno::NOTSUP) => Self::Absent,
                length => Self::Present(length.map(|length| list[..length].to_vec())),
            }
        }

        pub(super) fn copy_to(&self, file: &File) -> Result<()> {
            match self {
                Self::Irrelevant => Ok(()),
                Self::Absent => match fremovexattr(file, NAME) {
                    Err(Errno::NODATA | Errno::NOTSUP) => Ok(()),
                    removed => removed,
                },
                Self::Present(Ok(list)) => fsetxattr(file, NAME, list, XattrFlags::empty()),
                Self::Present(Err(error)) => Err(*error),
            }
        }
    }
}

#[cfg(all(test, unix))]
mod tests {
    #[test]
    fn another_group_gains_nothing() {
        for (mode, safe) in [
            (0o640, 0o600),
            (0o664, 0o644),
            (0o604, 0o600),
            (0o755, 0o755),
        ] {
            assert_eq!(super::for_another_group(mode), safe, "{mode:o}");
        }
    }
}
