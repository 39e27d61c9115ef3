//! The owner and permissions that an output file or folder inherits from its original.

use std::fs::{File, Metadata};
use std::io;
#[cfg(unix)]
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};

#[cfg(unix)]
use super::access_list::AccessList;
use crate::input::source::Source;
use crate::os::files;

pub(crate) struct Attributes {
    original: Metadata,
    /// `None` if the ACL could not be read. It must then be assumed to deny access to everyone.
    #[cfg(unix)]
    access_list: Option<AccessList>,
}

impl Attributes {
    /// The attributes of an input, or `None` if it is not a regular file.
    pub(crate) fn of_source(source: &Source) -> Option<Self> {
        Some(Self::of(source.file(), source.metadata()?))
    }
}

/// Ignores the errors from a file system that cannot store an attribute, such as FAT.
pub(super) fn where_possible(result: io::Result<()>) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied};
    match result {
        Err(error) if matches!(error.kind(), PermissionDenied | InvalidInput) => Ok(()),
        Err(error) if files::is_unsupported(&error) => Ok(()),
        other => other,
    }
}

/// The last step of copying attributes: giving the file to the original's owner.
///
/// It is a separate step because a process may be allowed to give a file away, but not to change
/// or link the file afterwards.
#[must_use]
pub(super) struct OwnerChange {
    #[cfg(unix)]
    owner: u32,
    /// The mode to set once the file has that owner, if it differs from the present mode.
    #[cfg(unix)]
    mode: Option<u32>,
}

impl OwnerChange {
    /// The file keeps its present owner if the process may not give it away.
    #[cfg_attr(not(unix), expect(unused_variables))]
    pub(super) fn apply(self, file: &File) -> io::Result<()> {
        #[cfg(unix)]
        if fchown(file, Some(self.owner), None).is_ok()
            && let Some(mode) = self.mode
        {
            set_mode(file, mode)?;
        }
        Ok(())
    }
}

#[cfg(unix)]
impl Attributes {
    const SET_USER_ID: u32 = 0o4000;
    const SET_GROUP_ID: u32 = 0o2000;

    pub(super) fn of(file: &File, metadata: &Metadata) -> Self {
        Self {
            original: metadata.clone(),
            access_list: AccessList::of(file, metadata).ok(),
        }
    }

    /// Copies the group, the ACL and the mode to `file` as far as that is allowed. It never grants
    /// more access than the original does. Returns the change of owner, if one is still needed.
    pub(super) fn apply_except_owner(&self, file: &File) -> io::Result<Option<OwnerChange>> {
        let present = file.metadata()?;
        let mode = self.copy_group_and_list(file, &present);
        if present.uid() == self.original.uid() {
            return set_mode(file, mode).map(|()| None);
        }
        let interim = for_another_owner(mode, present.is_dir());
        set_mode(file, interim)?;
        Ok(Some(OwnerChange {
            owner: self.original.uid(),
            mode: (interim != mode).then_some(mode),
        }))
    }

    /// Copies all the attributes, the owner included, to a `file` that has a name.
    pub(super) fn apply(&self, file: &File) -> io::Result<()> {
        let change = self.apply_except_owner(file)?;
        change.map_or(Ok(()), |change| change.apply(file))
    }

    /// Applies these attributes to an existing `file`, unless it is already at least as private.
    /// Returns whether the file is private enough afterwards. It may not be, because only root can
    /// change another user's file.
    pub(super) fn restrict_existing(&self, file: &File) -> io::Result<bool> {
        const READ_AND_WRITE: u32 = 0o6;
        let is_private_enough = || -> io::Result<bool> {
            let present = Self::of(file, &file.metadata()?);
            let trusted = [self.original.uid(), rustix::process::geteuid().as_raw()];
            let is_public = self.common_rights() & READ_AND_WRITE == READ_AND_WRITE;
            let has_other_owner = !trusted.contains(&present.original.uid());
            Ok(is_public || (!has_other_owner && present.are_within(self, READ_AND_WRITE)))
        };
        if is_private_enough()? {
            return Ok(true);
        }
        self.apply(file)?;
        is_private_enough()
    }

    /// Like [`Self::apply`], but this process keeps the ownership and full access, so that it can
    /// write files into the folder.
    pub(super) fn apply_for_filling(&self, folder: &File) -> io::Result<()> {
        let mode = self.copy_group_and_list(folder, &folder.metadata()?);
        set_mode(folder, for_another_owner(mode, true) | 0o700)
    }

    /// The same attributes, but with no access for anyone except the owner.
    pub(crate) fn for_owner_only(self) -> Self {
        Self {
            access_list: None,
            ..self
        }
    }

    /// Whether these attributes are certainly no more permissive than `other`. Only the given
    /// `rights`, three mode bits, are compared, and the owner's rights are ignored.
    pub(super) fn are_within(&self, other: &Self, rights: u32) -> bool {
        let (mode, other_mode) = (self.original.mode(), other.original.mode());
        let to_anyone = (mode >> 3 | mode) & rights;
        let has_same_classes = self.original.gid() == other.original.gid()
            && self
                .access_list
                .as_ref()
                .zip(other.access_list.as_ref())
                .is_some_and(|(ours, theirs)| ours.grants_the_same(theirs));
        to_anyone & !other.common_rights() == 0
            || (has_same_classes && mode & !other_mode & (rights << 3 | rights) == 0)
    }

    /// The rights, as three mode bits, that everyone but the owner has.
    pub(super) fn common_rights(&self) -> u32 {
        let by_list = self
            .access_list
            .as_ref()
            .map_or(0, AccessList::common_rights);
        self.original.mode() >> 3 & self.original.mode() & by_list
    }

    /// Copies the group and the ACL to `file` if that is allowed. Returns the mode that is safe to
    /// set afterwards.
    fn copy_group_and_list(&self, file: &File, present: &Metadata) -> u32 {
        let (mut mode, group) = (self.original.mode() & 0o7777, self.original.gid());
        let has_group = present.gid() == group || fchown(file, None, Some(group)).is_ok();
        let list = self.access_list.as_ref();
        if has_group && list.is_some_and(|list| list.copy_to(file, present).is_ok()) {
            return mode;
        }
        // Without the original's group or ACL, any user except the owner could fall under either
        // the group bits or the other bits. So both get only the rights that every user had.
        let mut common = self.common_rights();
        if AccessList::default().copy_to(file, present).is_err() {
            // The ACL that was inherited from the folder cannot be removed. It grants nothing as
            // long as the mode has no group rights.
            common = 0;
        }
        if !has_group {
            mode &= !Self::SET_GROUP_ID;
        }
        mode & !0o077 | common << 3 | common
    }
}

#[cfg(not(unix))]
impl Attributes {
    pub(super) fn of(_file: &File, metadata: &Metadata) -> Self {
        Self {
            original: metadata.clone(),
        }
    }

    pub(crate) fn for_owner_only(self) -> Self {
        self
    }

    /// huff does not read access rights on Windows.
    pub(super) fn restrict_existing(&self, _file: &File) -> io::Result<bool> {
        Ok(true)
    }

    /// Copies the read-only flag. Access rights come from the folder.
    pub(super) fn apply_except_owner(&self, file: &File) -> io::Result<Option<OwnerChange>> {
        where_possible(file.set_permissions(self.original.permissions())).map(|()| None)
    }
}

/// Removes any rights that a new file has beyond its mode. Call it before writing any data.
pub(super) fn make_private(file: &File) -> io::Result<()> {
    // On Linux the mode limits an ACL that is inherited from the folder. On macOS it does not.
    #[cfg(unix)]
    if cfg!(target_os = "macos") {
        return AccessList::default().copy_to(file, &file.metadata()?);
    }
    let _ = file;
    Ok(())
}

#[cfg(unix)]
fn set_mode(file: &File, mode: u32) -> io::Result<()> {
    where_possible(file.set_permissions(PermissionsExt::from_mode(mode)))
}

/// The safe mode for a file whose owner differs from the original's. The original's owner now falls
/// under the group or other bits, so those grant no more than that owner had. Set-user-ID and
/// set-group-ID are cleared, so that a program does not run with its new owner's rights. A folder
/// keeps set-group-ID, which only passes its group on to new files.
#[cfg(unix)]
fn for_another_owner(mode: u32, is_folder: bool) -> u32 {
    let owner = mode >> 6 & 0o7;
    let dropped = Attributes::SET_USER_ID
        | if is_folder {
            0
        } else {
            Attributes::SET_GROUP_ID
        };
    mode & !dropped & (0o7700 | owner << 3 | owner)
}
